import { expect, test } from "bun:test";
import { serveApp, visitor } from "../pages/support.ts";
import { describeWith } from "../support/needs.ts";
import { API, startProvider } from "./support.ts";

describeWith(["chromium"], "the provider's pages on a phone", () => {
  test("consent, a device, the connected apps and the console pass axe-core and fit", async () => {
    const site = serveApp();
    const { server, app, user } = await startProvider("sqlite", {
      client: { trusted: false, redirect_uris: [site] },
    });
    await server.sql("update users set roles = 'admin'");
    const viewport = { width: 360, height: 700 };
    const { page, press, fill, signIn, sees, faults } = await visitor(server, { hosts: [site], viewport });

    await page.goto(app.path({ redirect_uri: site }));
    await signIn(user);
    await sees("Continue to Wiki?");
    await press("Allow");
    await page.getByText("The app").waitFor();

    await page.goto(`/auth/ui/device?user_code=${(await app.call("device", {})).body.user_code}`);
    await press("Continue");
    await sees("If someone sent you this code");
    await page.goto("/auth/ui/account");
    await sees("Connected apps");

    await page.goto("/auth/ui/admin/clients");
    await sees(app.client_id);
    await press("Wiki");
    await fill({ Audiences: API });
    await press("Save");
    await press("Wiki");
    await sees("APIs that it may call");
    expect(await page.getByLabel("APIs that it may call").inputValue()).toBe("none");
    await page.getByLabel("APIs that it may call").selectOption("all");
    await press("Save");
    await sees("Any API");
    await press("Add an app");
    await fill({ Name: "Gitea" });
    await press("Add app");
    await sees("Set up Gitea");
    const label = await page.getByText("Client secret").boundingBox();
    expect(label.width).toBeGreaterThan(label.height);
    expect(faults).toEqual([]);
  }, 60_000);
});
