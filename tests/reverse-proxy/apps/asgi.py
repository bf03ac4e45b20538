"""An app on uvicorn, which closes a connection that has been idle for a second. It prints its port."""
import json
import socket

import uvicorn


async def app(scope, receive, send):
    await send({"type": "http.response.start", "status": 200, "headers": [(b"content-type", b"application/json")]})
    await send({"type": "http.response.body", "body": json.dumps({"peerPort": scope["client"][1]}).encode()})


listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
uvicorn.Server(uvicorn.Config(app, lifespan="off", proxy_headers=False, timeout_keep_alive=1, log_level="error")).run([listener])
