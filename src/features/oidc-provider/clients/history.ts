import type { ClientSettings, Privilege } from "../../../platform/db/schema/oauth-shapes.ts";
import type { OAuthClient } from "./store.ts";

// A code, token or consent must be allowed by all the settings that its client has had since it was issued. One write
// to the client therefore ends any number of them, and undoing that write revives none.

/** Anything that was issued to a client. */
export interface Issued {
  clientRevision: number;
}

/** A client as it is now, or as it once was. */
export type Terms = Pick<OAuthClient, "settings">;

export function termsSince(client: OAuthClient, { clientRevision }: Issued): Terms[] {
  const { former = [] } = client.history;
  return [...former.filter(({ revision }) => revision >= clientRevision), client];
}

export const hasLost = ({ history }: OAuthClient, issued: Issued, privilege: Privilege): boolean =>
  issued.clientRevision <= (history.lost?.[privilege] ?? -1);

/** An app that was connected before there was a choice goes on getting what it got. */
export const getsUnverifiedEmail = ({ settings }: Terms): boolean => settings.send_unverified_email ?? true;

/** The redirect URIs stand in only for a client that has never had a list, so that clearing one allows no more. */
export function postLogoutUrisOf({ settings, history }: OAuthClient): string[] {
  const own = settings.post_logout_redirect_uris;
  return own.length > 0 || history.lost?.post_logout_uris !== undefined ? own : settings.redirect_uris;
}

function privilegesOf(terms: Terms): Privilege[] {
  const { trusted, grant_types, post_logout_redirect_uris } = terms.settings;
  const held: Record<Privilege, boolean> = {
    own_tokens: grant_types.includes("client_credentials"),
    // Users were not asked for what a trusted client has.
    approvals: trusted,
    refresh_tokens: grant_types.includes("refresh_token"),
    unverified_email: getsUnverifiedEmail(terms),
    post_logout_uris: post_logout_redirect_uris.length > 0,
  };
  return (Object.keys(held) as Privilege[]).filter((privilege) => held[privilege]);
}

/** The client's next revision. `withdrawn` is what it loses apart from its settings. */
export function revised(
  client: OAuthClient,
  settings: ClientSettings,
  withdrawn: Privilege[],
): Pick<OAuthClient, "settings" | "revision" | "history"> {
  const { revision, history } = client;
  const kept = privilegesOf({ settings });
  const lost = [...withdrawn, ...privilegesOf(client).filter((privilege) => !kept.includes(privilege))];
  return {
    settings,
    revision: revision + 1,
    history: {
      former: [...(history.former ?? []), { revision, settings: client.settings }],
      lost: { ...history.lost, ...Object.fromEntries(lost.map((privilege) => [privilege, revision])) },
    },
  };
}
