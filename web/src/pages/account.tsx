import { useContext, useState } from "preact/hooks";
import { send } from "../api/client";
import { rolePowers } from "../api/types";
import { Field } from "../ui/controls";
import { Form, NewPasswordTwice, repeatedPassword } from "../ui/form";
import { Panel } from "../ui/panel";
import { useTitle } from "../ui/router";
import { scopeInWords, SessionContext, useMaySwitch } from "../ui/session";
import { OneTimeCodes } from "./account-codes";

export function AccountPage() {
  useTitle("Your account");
  const session = useContext(SessionContext);
  const { name, role } = session;
  const switches = useMaySwitch();
  const [changed, setChanged] = useState(false);
  const change = async (field: (name: string) => string) => {
    setChanged(false);
    await send("POST", "/session/password", { current: field("current"), password: repeatedPassword(field) });
    setChanged(true);
  };
  return (
    <div class="narrow">
      <header>
        <h1>{name}</h1>
        <p class="note">
          Your role is {role}. {rolePowers[role]} You see {scopeInWords(session)}, and may{switches ? "" : " not"}{" "}
          switch outputs.
        </p>
      </header>
      {session.has_password && (
        <Panel title="Change your password">
          <Form action="Change password" onSubmit={change} stacked>
            <Field label="Present password">
              <input name="current" type="password" autocomplete="current-password" required />
            </Field>
            <NewPasswordTwice label="New password" />
            <p role="status">{changed && "Your password has been changed, and you are signed out everywhere else."}</p>
          </Form>
        </Panel>
      )}
      {session.has_password && <OneTimeCodes />}
    </div>
  );
}
