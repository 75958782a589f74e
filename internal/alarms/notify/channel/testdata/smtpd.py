"""A mail server: smtpd.py SECURITY CERT KEY [MECHANISM TO REFUSE].

Prints its port, then each letter as Python's own parser reads it. The only
user is "relay", and the names "busy" and "gone" are refused with 451 and 550.
By XOAUTH2 it takes any token named "token-N", twice.
"""
import asyncio
import base64
import collections
import email
import email.policy
import json
import ssl
import sys

from aiosmtpd.smtp import SMTP, AuthResult

security, cert, key, *without = sys.argv[1:]
tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
tls.load_cert_chain(cert, key)


uses = collections.Counter()


class Handler:
    async def auth_XOAUTH2(self, server, args):
        given = base64.b64decode(args[1]).decode()
        uses[given] += 1
        if given.startswith("user=relay\1auth=Bearer token-") and given.endswith("\1\1") and uses[given] <= 2:
            return AuthResult(success=True)
        return AuthResult(success=False, handled=False, message="535 5.7.3 Not " + given.split()[1].strip("\1"))

    async def handle_RCPT(self, server, session, envelope, address, options):
        refusal = {"busy": "451 4.3.0 Try later", "gone": "550 5.1.1 No such user"}.get(address.split("@")[0])
        if not refusal:
            envelope.rcpt_tos.append(address)
        return refusal or "250 OK"

    async def handle_DATA(self, server, session, envelope):
        letter = email.message_from_bytes(envelope.content, policy=email.policy.default)
        for file in letter.iter_attachments():
            print("attached", file.get_filename(), file.get_content_type(), file.get_content().hex(), flush=True)
        print("letter", json.dumps({"greeting": session.host_name, "to": envelope.rcpt_tos, "headers": dict(letter.items()), "body": letter.get_body().get_content()}), flush=True)
        return "250 OK"


def sign_in(server, session, envelope, mechanism, given):
    return AuthResult(success=(given.login, given.password) == (b"relay", b"open sesame"), handled=False)


def session():
    if security == "none":
        return SMTP(Handler(), hostname="mail.example.org")
    starttls = security == "starttls"
    return SMTP(Handler(), hostname="mail.example.org", tls_context=tls if starttls else None, require_starttls=starttls,
                auth_required=True, auth_require_tls=starttls, authenticator=sign_in, auth_exclude_mechanism=without)


async def main():
    server = await asyncio.get_running_loop().create_server(session, "127.0.0.1", 0, ssl=tls if security == "tls" else None)
    print("port", server.sockets[0].getsockname()[1], "ready", flush=True)
    await server.serve_forever()


asyncio.run(main())
