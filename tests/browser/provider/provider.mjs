// A real OpenID Connect provider with no passwords: whoever types an address is that person.
// Usage: node provider.mjs PORT ISSUER HICOAB_URL CLIENT_SECRET
import { generateKeyPairSync } from "node:crypto";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";

const [port, issuer, hicoab, secret] = process.argv.slice(2);
const callback = `${hicoab}/oauth2callback`;
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

// The provider's own pages load a font from the internet, so each is replaced.
const provider = new Provider(issuer, {
  clients: [
    {
      client_id: "hicoab",
      client_secret: secret,
      redirect_uris: [callback],
      post_logout_redirect_uris: [callback],
    },
  ],
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  cookies: { keys: [secret] },
  claims: { email: ["email", "email_verified"], profile: ["groups"] },
  conformIdTokenClaims: false,
  findAccount: (context, email) => ({
    accountId: email,
    claims: () => ({ sub: email, email, email_verified: !email.startsWith("unverified") }),
  }),
  renderError: (context, error) => (context.body = error),
  features: {
    devInteractions: { enabled: false },
    rpInitiatedLogout: {
      logoutSource: (context, form) => {
        context.type = "html";
        context.body = `${form}<button form="op.logoutForm" name="logout" value="yes">Leave</button>`;
      },
    },
  },
});
provider.proxy = true;

provider.use(async (context, next) => {
  if (!context.path.startsWith("/interaction/")) return next();
  if (context.method === "GET") {
    context.type = "html";
    context.body = `<form method="post"><label>Email <input name="email"></label></form>`;
    return;
  }
  const accountId = new URLSearchParams(await text(context.req)).get("email");
  const grant = new provider.Grant({ accountId, clientId: "hicoab" });
  grant.addOIDCScope("openid email profile");
  const result = { login: { accountId }, consent: { grantId: await grant.save() } };
  context.status = 303;
  context.redirect(await provider.interactionResult(context.req, context.res, result));
});

provider.listen(port, "127.0.0.1");
