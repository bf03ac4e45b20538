DROP INDEX `oauth_grants_client`;--> statement-breakpoint
ALTER TABLE `oauth_grants` ADD `client_revision` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `oauth_grants` ADD `lost_roles` text DEFAULT '' NOT NULL;--> statement-breakpoint
ALTER TABLE `oauth_grants` ADD `earlier_refreshes` text DEFAULT '[]' NOT NULL;--> statement-breakpoint
ALTER TABLE `oauth_grants` ADD `generation` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
CREATE INDEX `oauth_grants_session` ON `oauth_grants` (`session_id`) WHERE session_id is not null;--> statement-breakpoint
CREATE INDEX `oauth_grants_client` ON `oauth_grants` (`client_id`,`id`);--> statement-breakpoint
ALTER TABLE `api_keys` ADD `suspended` integer DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE `oauth_clients` ADD `revision` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `oauth_clients` ADD `history` text DEFAULT '{}' NOT NULL;--> statement-breakpoint
ALTER TABLE `oauth_clients` ADD `deleted_at` integer;--> statement-breakpoint
CREATE INDEX `oauth_clients_deleted_at` ON `oauth_clients` (`deleted_at`) WHERE deleted_at is not null;--> statement-breakpoint
ALTER TABLE `oauth_consents` ADD `client_revision` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `oauth_device_codes` ADD `client_revision` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `outbox` ADD `lane` text DEFAULT '' NOT NULL;--> statement-breakpoint
CREATE INDEX `outbox_lane` ON `outbox` (`kind`,`lane`,`due_at`);--> statement-breakpoint
ALTER TABLE `passkeys` ADD `suspended` integer DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE `sessions` ADD `generation` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
ALTER TABLE `users` ADD `role_sources` text DEFAULT '{}' NOT NULL;--> statement-breakpoint
ALTER TABLE `users` ADD `generation` integer DEFAULT 0 NOT NULL;--> statement-breakpoint
CREATE INDEX `oauth_logins_client` ON `oauth_logins` (`client_id`,`session_id`);--> statement-breakpoint
CREATE INDEX `webhook_deliveries_lane` ON `webhook_deliveries` (`user_id`,`id`) WHERE status = 'pending';
--> statement-breakpoint
CREATE TRIGGER sessions_details_changed AFTER UPDATE OF id, created_at, metadata, generation ON sessions BEGIN
	INSERT INTO revocations (user_id) VALUES (old.user_id);
END;
--> statement-breakpoint
CREATE TRIGGER sessions_backdated AFTER UPDATE OF last_seen_at ON sessions WHEN new.last_seen_at < old.last_seen_at BEGIN
	INSERT INTO revocations (user_id) VALUES (old.user_id);
END;
--> statement-breakpoint
CREATE TRIGGER api_keys_details_changed AFTER UPDATE OF id, created_at, suspended ON api_keys BEGIN
	INSERT INTO revocations (user_id) VALUES (old.user_id);
END;
--> statement-breakpoint
CREATE TRIGGER oauth_grants_changed
AFTER UPDATE OF id, user_id, client_id, client_revision, session_id, scope, resource, proofs, lost_roles, authenticated_at, expires_at, is_redeemed, generation ON oauth_grants
WHEN old.is_redeemed BEGIN
	INSERT INTO revocations (user_id) VALUES (old.user_id);
END;
--> statement-breakpoint
CREATE TRIGGER oauth_clients_revised AFTER UPDATE OF document_url, revision, history, deleted_at ON oauth_clients BEGIN
	INSERT INTO revocations (user_id) VALUES (old.user_id);
END;
--> statement-breakpoint
CREATE TRIGGER oauth_clients_vetted AFTER UPDATE OF expires_at ON oauth_clients WHEN (old.expires_at IS NULL) <> (new.expires_at IS NULL) BEGIN
	INSERT INTO revocations (user_id) VALUES (old.user_id);
END;
--> statement-breakpoint
CREATE TRIGGER oauth_access_tokens_displaced_by_insert BEFORE INSERT ON oauth_access_tokens BEGIN
	INSERT INTO revocations (user_id) SELECT user_id FROM oauth_access_tokens WHERE token_hash = new.token_hash;
END;
--> statement-breakpoint
CREATE TRIGGER oauth_access_tokens_displaced_by_update BEFORE UPDATE OF token_hash ON oauth_access_tokens BEGIN
	INSERT INTO revocations (user_id) SELECT user_id FROM oauth_access_tokens WHERE token_hash = new.token_hash;
END;
--> statement-breakpoint
-- The sqlite3 shell leaves foreign keys off, so the delete may not reach the tokens.
CREATE TRIGGER oauth_grants_deleted AFTER DELETE ON oauth_grants BEGIN
	INSERT INTO revocations (user_id) SELECT user_id FROM oauth_access_tokens WHERE grant_id = old.id LIMIT 1;
END;
--> statement-breakpoint
CREATE TRIGGER users_generation_changed AFTER UPDATE OF generation ON users BEGIN
	INSERT INTO revocations (user_id) VALUES (old.id);
END;
--> statement-breakpoint
-- Release 0.2.0, left running, would accept suspended passkeys and keys, and the tokens of deleted clients. These new
-- names make it fail instead. Every check of a session, key or token reads this one.
ALTER TABLE `users` RENAME COLUMN `has_password` TO `is_password_set`;
--> statement-breakpoint
-- Every audited change writes this, so each is rolled back.
ALTER TABLE `audit_chain` RENAME COLUMN `last_mac` TO `head_signature`;
