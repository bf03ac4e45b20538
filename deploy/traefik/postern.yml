# This dynamic configuration for Traefik's file provider serves Postern under /auth/ on your app's host.
# Give Postern these settings:
#   PUBLIC_URL=https://app.example.com
#   TRUSTED_PROXIES=127.0.0.1
# Anyone can sign up and reach your app unless you also set SIGNUP_OPEN=false or SIGNUP_DOMAINS.

http:
  routers:
    postern:
      rule: Host(`app.example.com`) && PathPrefix(`/auth/`)
      service: postern
      tls: {}
    # OAuth clients also look for Postern's discovery document at the root (RFC 8414).
    discovery:
      rule: Host(`app.example.com`) && (Path(`/.well-known/oauth-authorization-server/auth`) || Path(`/.well-known/openid-configuration/auth`))
      service: postern
      tls: {}
    app:
      rule: Host(`app.example.com`)
      middlewares: [postern]
      service: app
      tls: {}
    # CORS preflights have no cookies, so Postern responds instead of the app.
    # In Traefik 2, write HeadersRegexp instead of HeaderRegexp.
    preflight:
      rule: Host(`app.example.com`) && !PathPrefix(`/auth/`) && Method(`OPTIONS`) && HeaderRegexp(`Access-Control-Request-Method`, `.`)
      middlewares: [preflight]
      service: postern
      tls: {}

  middlewares:
    preflight:
      replacePath:
        path: /auth/preflight
    postern:
      chain:
        middlewares: [postern-headers, postern-check]
    postern-headers:
      headers:
        # Traefik cannot remove a single cookie. This asks Postern for Cookie and Authorization without its own tokens.
        customRequestHeaders:
          Sec-Postern-Filter: credentials
        # Keep protected responses out of every cache. An empty value removes the header.
        customResponseHeaders:
          Cache-Control: private, no-store
          Expires: ""
          Surrogate-Control: ""
          Edge-Control: ""
          CDN-Cache-Control: ""
          Cloudflare-CDN-Cache-Control: ""
          Netlify-CDN-Cache-Control: ""
          Vercel-CDN-Cache-Control: ""
          Akamai-Cache-Control: ""
          X-LiteSpeed-Cache-Control: ""
          X-Accel-Expires: ""
    postern-check:
      forwardAuth:
        address: http://127.0.0.1:8000/auth/forward
        # Referer is left out because it can be long, and Postern accepts 16 KiB of headers in total.
        authRequestHeaders: [Accept, Authorization, Cookie, Sec-Postern-Filter, User-Agent]
        # Remove these headers from the client's request, and then copy them from Postern's response.
        authResponseHeadersRegex: (?i)^(remote[-_].*|cookie|authorization|sec-postern-filter)$

  services:
    postern:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:8000
    app:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:3000
