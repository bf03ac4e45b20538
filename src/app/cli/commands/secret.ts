import { webhookSecret } from "../../../core/delivery/webhook.ts";
import { newToken } from "../../../platform/crypto/tokens.ts";
import { getProperty } from "../../../platform/db/properties.ts";
import { type Command, withExistingDatabase, withServices } from "../command.ts";

export const secret: Command = {
  name: "secret",
  about: "Generate a random secret, for SESSION_SECRET_KEY or a bearer token",
  async run({ print }) {
    const made = newToken();
    print(made, { secret: made });
  },
};

export const secretWebhook: Command = {
  name: "secret webhook",
  about: "Print the secret that signs this server's webhooks",
  async run({ print }) {
    const stored = await withExistingDatabase(
      async (services) => (await getProperty(services.db, "data_key")) && webhookSecret(services),
    );
    // Before the first start there is no key to derive it from, and one that was not kept would sign nothing.
    const made =
      stored ??
      (await withServices(async (services) => webhookSecret(services), undefined, { access: "write" }));
    print(made, { secret: made });
  },
};
