import { anyone } from "../../http/guards.ts";
import type { Route } from "../../http/route.ts";
import { activityPage } from "./account/activity.ts";
import { apiKeyPages } from "./account/api-keys.ts";
import { credentialPages } from "./account/credentials.ts";
import { dataPages } from "./account/data.ts";
import { devicePages } from "./account/devices.ts";
import { factorPages } from "./account/factors.ts";
import { accountPage } from "./account/overview.ts";
import { passkeyPages } from "./account/passkeys.ts";
import { reviewPage } from "./account/review.ts";
import { assetRoute } from "./assets/routes.ts";
import { mailedLinkPages } from "./links/mailed.ts";
import { linkRequestPages } from "./links/request.ts";
import { goTo } from "./navigation.ts";
import { disconnectPage } from "./oauth/connected-apps.ts";
import { consentPage } from "./oauth/consent.ts";
import { devicePage } from "./oauth/device.ts";
import { page } from "./page.ts";
import { emailPage } from "./sign-in/email.ts";
import { enrolPage } from "./sign-in/enrol.ts";
import { loginPage } from "./sign-in/login.ts";
import { logoutPage } from "./sign-in/logout.ts";
import { reauthByEmailPage, reauthPage } from "./sign-in/reauth.ts";
import { secondFactorPage } from "./sign-in/second-factor.ts";
import { setupPage } from "./sign-in/setup.ts";
import { signupPage } from "./sign-in/signup.ts";
import { identityPages } from "./social/account.ts";
import { pendingPage } from "./social/pending.ts";

export const pageRoutes: Route[] = [
  page("", anyone, { show: (call) => goTo(call, "account") }),
  loginPage,
  signupPage,
  emailPage,
  pendingPage,
  reauthByEmailPage,
  setupPage,
  secondFactorPage,
  reauthPage,
  enrolPage,
  logoutPage,
  linkRequestPages,
  mailedLinkPages,
  accountPage,
  reviewPage,
  activityPage,
  credentialPages,
  factorPages,
  passkeyPages,
  identityPages,
  devicePages,
  apiKeyPages,
  dataPages,
  consentPage,
  devicePage,
  disconnectPage,
  assetRoute,
].flat();
