import type { Dialect } from "../types.ts";
import postgresTables from "./postgres/0000_tables.sql" with { type: "text" };
import postgresRules from "./postgres/0001_rules.sql" with { type: "text" };
import postgresRisk from "./postgres/0002_risk.sql" with { type: "text" };
import postgresRecovery from "./postgres/0003_recovery.sql" with { type: "text" };
import postgresPeople from "./postgres/0004_people.sql" with { type: "text" };
import postgresApiKeys from "./postgres/0005_api_keys.sql" with { type: "text" };
import postgresIdentities from "./postgres/0006_identities.sql" with { type: "text" };
import postgresDomainSearch from "./postgres/0007_domain_search.sql" with { type: "text" };
import postgresWebhooks from "./postgres/0008_webhooks.sql" with { type: "text" };
import postgresOauth from "./postgres/0009_oauth.sql" with { type: "text" };
import postgresFence from "./postgres/0010_fence.sql" with { type: "text" };
import postgresAccess from "./postgres/0011_access.sql" with { type: "text" };
import sqliteTables from "./sqlite/0000_tables.sql" with { type: "text" };
import sqliteRules from "./sqlite/0001_rules.sql" with { type: "text" };
import sqliteRisk from "./sqlite/0002_risk.sql" with { type: "text" };
import sqliteRecovery from "./sqlite/0003_recovery.sql" with { type: "text" };
import sqlitePeople from "./sqlite/0004_people.sql" with { type: "text" };
import sqliteApiKeys from "./sqlite/0005_api_keys.sql" with { type: "text" };
import sqliteIdentities from "./sqlite/0006_identities.sql" with { type: "text" };
import sqliteDomainSearch from "./sqlite/0007_domain_search.sql" with { type: "text" };
import sqliteWebhooks from "./sqlite/0008_webhooks.sql" with { type: "text" };
import sqliteOauth from "./sqlite/0009_oauth.sql" with { type: "text" };
import sqliteFence from "./sqlite/0010_fence.sql" with { type: "text" };
import sqliteAccess from "./sqlite/0011_access.sql" with { type: "text" };

/** drizzle-kit's output, in order, carried inside the executable. A released migration is never edited. */
export const MIGRATIONS: Record<Dialect, Record<string, string>> = {
  sqlite: {
    "0000_tables": sqliteTables,
    "0001_rules": sqliteRules,
    "0002_risk": sqliteRisk,
    "0003_recovery": sqliteRecovery,
    "0004_people": sqlitePeople,
    "0005_api_keys": sqliteApiKeys,
    "0006_identities": sqliteIdentities,
    "0007_domain_search": sqliteDomainSearch,
    "0008_webhooks": sqliteWebhooks,
    "0009_oauth": sqliteOauth,
    "0010_fence": sqliteFence,
    "0011_access": sqliteAccess,
  },
  postgres: {
    "0000_tables": postgresTables,
    "0001_rules": postgresRules,
    "0002_risk": postgresRisk,
    "0003_recovery": postgresRecovery,
    "0004_people": postgresPeople,
    "0005_api_keys": postgresApiKeys,
    "0006_identities": postgresIdentities,
    "0007_domain_search": postgresDomainSearch,
    "0008_webhooks": postgresWebhooks,
    "0009_oauth": postgresOauth,
    "0010_fence": postgresFence,
    "0011_access": postgresAccess,
  },
};
