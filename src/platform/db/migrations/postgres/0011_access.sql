DROP INDEX "oauth_grants_client";--> statement-breakpoint
ALTER TABLE "api_keys" ADD COLUMN "suspended" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "oauth_clients" ADD COLUMN "revision" integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE "oauth_clients" ADD COLUMN "history" jsonb DEFAULT '{}' NOT NULL;--> statement-breakpoint
ALTER TABLE "oauth_clients" ADD COLUMN "deleted_at" timestamp with time zone;--> statement-breakpoint
ALTER TABLE "oauth_consents" ADD COLUMN "client_revision" integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE "oauth_device_codes" ADD COLUMN "client_revision" integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE "oauth_grants" ADD COLUMN "client_revision" integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE "oauth_grants" ADD COLUMN "lost_roles" text DEFAULT '' NOT NULL;--> statement-breakpoint
ALTER TABLE "oauth_grants" ADD COLUMN "earlier_refreshes" jsonb DEFAULT '[]' NOT NULL;--> statement-breakpoint
ALTER TABLE "oauth_grants" ADD COLUMN "generation" integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE "outbox" ADD COLUMN "lane" text DEFAULT '' NOT NULL;--> statement-breakpoint
ALTER TABLE "passkeys" ADD COLUMN "suspended" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "sessions" ADD COLUMN "generation" integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE "users" ADD COLUMN "role_sources" jsonb DEFAULT '{}' NOT NULL;--> statement-breakpoint
ALTER TABLE "users" ADD COLUMN "generation" integer DEFAULT 0 NOT NULL;--> statement-breakpoint
CREATE INDEX "oauth_clients_deleted_at" ON "oauth_clients" USING btree ("deleted_at") WHERE deleted_at is not null;--> statement-breakpoint
CREATE INDEX "oauth_grants_session" ON "oauth_grants" USING btree ("session_id") WHERE session_id is not null;--> statement-breakpoint
CREATE INDEX "oauth_logins_client" ON "oauth_logins" USING btree ("client_id","session_id");--> statement-breakpoint
CREATE INDEX "outbox_lane" ON "outbox" USING btree ("kind","lane","due_at");--> statement-breakpoint
CREATE INDEX "webhook_deliveries_lane" ON "webhook_deliveries" USING btree ("user_id","id") WHERE status = 'pending';--> statement-breakpoint
CREATE INDEX "oauth_grants_client" ON "oauth_grants" USING btree ("client_id","id");
--> statement-breakpoint
CREATE CONSTRAINT TRIGGER sessions_details_changed AFTER UPDATE OF id, created_at, metadata, generation ON sessions
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION postern_log_revocation();
--> statement-breakpoint
CREATE CONSTRAINT TRIGGER sessions_backdated AFTER UPDATE OF last_seen_at ON sessions
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN (NEW.last_seen_at < OLD.last_seen_at) EXECUTE FUNCTION postern_log_revocation();
--> statement-breakpoint
CREATE CONSTRAINT TRIGGER api_keys_details_changed AFTER UPDATE OF id, created_at, suspended ON api_keys
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION postern_log_revocation();
--> statement-breakpoint
CREATE CONSTRAINT TRIGGER oauth_grants_changed
AFTER UPDATE OF id, user_id, client_id, client_revision, session_id, scope, resource, proofs, lost_roles, authenticated_at, expires_at, is_redeemed, generation ON oauth_grants
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN (OLD.is_redeemed) EXECUTE FUNCTION postern_log_revocation();
--> statement-breakpoint
CREATE CONSTRAINT TRIGGER oauth_clients_revised AFTER UPDATE OF document_url, revision, history, deleted_at ON oauth_clients
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION postern_log_revocation();
--> statement-breakpoint
CREATE CONSTRAINT TRIGGER oauth_clients_vetted AFTER UPDATE OF expires_at ON oauth_clients
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN ((OLD.expires_at IS NULL) <> (NEW.expires_at IS NULL)) EXECUTE FUNCTION postern_log_revocation();
--> statement-breakpoint
CREATE CONSTRAINT TRIGGER users_generation_changed AFTER UPDATE OF generation ON users
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION postern_log_revocation();
--> statement-breakpoint
-- Release 0.2.0, left running, would accept suspended passkeys and keys, and the tokens of deleted clients. These new
-- names make it fail instead. Every check of a session, key or token reads this one.
ALTER TABLE "users" RENAME COLUMN "has_password" TO "is_password_set";
--> statement-breakpoint
-- Every audited change writes this, so each is rolled back.
ALTER TABLE "audit_chain" RENAME COLUMN "last_mac" TO "head_signature";
