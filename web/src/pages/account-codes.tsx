import { useContext, useState } from "preact/hooks";
import { get, send } from "../api/client";
import type { Answer } from "../api/operations";
import { useResource } from "../api/resource";
import type { Session } from "../api/types";
import { Field } from "../ui/controls";
import { CodeField, Copyable, Form } from "../ui/form";
import { Panel } from "../ui/panel";
import { SessionContext } from "../ui/session";

type Setup = Answer<"POST /session/codes">;
type Fields = (name: string) => string;

function Password() {
  return (
    <Field label="Your password">
      <input name="password" type="password" autocomplete="current-password" required />
    </Field>
  );
}

/** Turns the second factor on and off. */
export function OneTimeCodes() {
  const signedIn = useContext(SessionContext);
  const session = useResource("session", (signal) => get<Session>("/session", {}, signal));
  const [setup, setSetup] = useState<Setup>();
  const on = (session.data ?? signedIn).one_time_codes;
  const begin = async (field: Fields) => {
    setSetup(await send<Setup>("POST", "/session/codes", { password: field("password") }));
  };
  const confirm = async (field: Fields) => {
    await send("POST", "/session/codes/confirm", { code: field("code") });
    session.reload();
  };
  const end = async (field: Fields) => {
    await send("POST", "/session/codes/off", { password: field("password"), code: field("code") });
    setSetup(undefined);
    session.reload();
  };
  return (
    <Panel title="One-time codes">
      {on ? (
        <Form key="end" action="Turn codes off" onSubmit={end} stacked>
          <p role="status">Codes are on. If you lose your phone, an admin can turn them off.</p>
          <Password />
          <CodeField />
        </Form>
      ) : setup ? (
        <Form key="confirm" action="Turn codes on" onSubmit={confirm} onCancel={() => setSetup(undefined)} stacked>
          <p>Scan this with an authenticator app, or type the key into it. Then give the code that it shows.</p>
          <img
            class="qr"
            src={`data:image/png;base64,${setup.qr}`}
            alt="The key as a QR code"
            width={240}
            height={240}
          />
          <Copyable text={setup.secret} />
          <CodeField />
        </Form>
      ) : (
        <Form key="begin" action="Set up codes" onSubmit={begin} stacked>
          <p>With codes on, signing in takes a code from an app on your phone as well as your password.</p>
          <Password />
        </Form>
      )}
    </Panel>
  );
}
