"""A mail server for the tests: smtp_server.py FOLDER plain|starttls|tls [USER SECRET [oauth2]]

It prints its port, and keeps each message as FOLDER/inbox/N. Some mailboxes misbehave: unknown@ is refused for good,
full@ is always put off and busy@ twice. stalled@ gets no answer to its first message, and slow@ none to its second;
flaky@ has its second put off once. After a message to last@ the server hangs up, and after one to enough@ it takes no
more on that connection.

With oauth2 it takes only XOAUTH2, and prints a second port: that of a token endpoint, with TLS, for the client SECRET.
Each token is added to FOLDER/tokens and holds while it is there. FOLDER/lifetime may give their expires_in.
"""

import asyncio
import base64
import itertools
import json
import secrets
import ssl
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl

try:
    from aiosmtpd.smtp import SMTP, AuthResult
except ImportError:
    sys.exit("aiosmtpd is missing: run tests/run, which installs it")

FOLDER, SECURITY, SIGN_IN, OAUTH2 = Path(sys.argv[1]), sys.argv[2], sys.argv[3:5], sys.argv[5:]
TOKENS = FOLDER / "tokens"


class Mailboxes:
    def __init__(self):
        self.put_off = 0
        self.kept = 0
        self.flaked = False

    async def handle_MAIL(self, server, session, envelope, address, options):
        if server.had_enough:
            return "421 4.7.0 too many messages on one connection"
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("unknown@"):
            return "550 5.1.1 nobody of that name works here"
        if address.startswith("full@"):
            return "452 4.2.2 the mailbox is full"
        if address.startswith("busy@") and self.put_off < 2:
            self.put_off += 1
            return "451 4.3.0 come back after lunch"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mailbox = envelope.rcpt_tos[0].split("@")[0]
        if mailbox == "flaky" and self.kept == 1 and not self.flaked:
            self.flaked = True
            return "451 4.3.0 the disk is busy"
        self.kept += 1
        encrypted = server.transport.get_extra_info("ssl_object") is not None
        trace = (
            f"X-Recipients: {' '.join(envelope.rcpt_tos)}\r\n"
            f"X-Encrypted: {encrypted}\r\n"
            f"X-Signed-In: {bool(session.authenticated)}\r\n"
            f"X-Connection: {server.number}\r\n"
            f"X-Size: {len(envelope.content)}\r\n"
        )
        (FOLDER / "partial").write_bytes(trace.encode() + envelope.content)
        (FOLDER / "partial").rename(FOLDER / "inbox" / f"{self.kept:06}")
        if (mailbox, self.kept) in [("stalled", 1), ("slow", 2)]:
            await asyncio.Event().wait()
        if mailbox == "last":
            asyncio.get_running_loop().call_soon(server.transport.close)
        server.had_enough = mailbox == "enough"
        return f"250 2.0.0 kept as {self.kept}"

    async def auth_XOAUTH2(self, server, arguments):
        given = base64.b64decode(arguments[1]) if arguments[1:] else await server.challenge_auth("")
        if given.decode() in [f"user={SIGN_IN[0]}\1auth=Bearer {token}\1\1" for token in TOKENS.read_text().split()]:
            return AuthResult(success=True)
        await server.challenge_auth('{"status":"401","schemes":"bearer"}')
        return AuthResult(success=False, handled=False, message="535 5.7.3 that token is no good")


class TokenEndpoint(BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        wanted = {"grant_type": "client_credentials", "client_id": "app", "client_secret": SIGN_IN[1], "scope": "mail"}
        status, answer = 401, {"error": "invalid_client", "error_description": "the secret has expired"}
        if form == wanted:
            # Every other one is too long for the AUTH line.
            token = secrets.token_hex(300 if len(TOKENS.read_text().split()) % 2 else 20)
            with TOKENS.open("a") as file:
                print(token, file=file)
            lifetime = FOLDER / "lifetime"
            seconds = int(lifetime.read_text()) if lifetime.exists() else 3600
            status, answer = 200, {"access_token": token, "token_type": "Bearer", "expires_in": seconds}
        body = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def serve_tokens(tls):
    TOKENS.touch()
    endpoint = ThreadingHTTPServer(("127.0.0.1", 0), TokenEndpoint)
    endpoint.socket = tls.wrap_socket(endpoint.socket, server_side=True)
    threading.Thread(target=endpoint.serve_forever, daemon=True).start()
    return endpoint.server_port


def authenticate(server, session, envelope, mechanism, given):
    return AuthResult(success=[given.login.decode(), given.password.decode()] == SIGN_IN, handled=False)


async def main():
    (FOLDER / "inbox").mkdir()
    mailboxes, tls, numbers = Mailboxes(), None, itertools.count(1)
    if SECURITY != "plain":
        tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        tls.load_cert_chain(FOLDER / "certificate.pem", FOLDER / "key.pem")
    starttls = SECURITY == "starttls"

    def session():
        smtp = SMTP(
            mailboxes,
            hostname="localhost",
            tls_context=tls if starttls else None,
            require_starttls=starttls,
            authenticator=authenticate,
            auth_required=bool(SIGN_IN),
            auth_require_tls=starttls,
            auth_exclude_mechanism=["PLAIN", "LOGIN"] if OAUTH2 else ["XOAUTH2"],
        )
        smtp.number, smtp.had_enough = next(numbers), False
        return smtp

    server = await asyncio.get_running_loop().create_server(session, "127.0.0.1", 0, ssl=None if starttls else tls)
    print(server.sockets[0].getsockname()[1], *([serve_tokens(tls)] if OAUTH2 else []), flush=True)
    await server.serve_forever()


asyncio.run(main())
