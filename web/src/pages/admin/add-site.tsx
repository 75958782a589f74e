import { useEffect, useRef, useState } from "preact/hooks";
import { apiRoot, path, send } from "../../api/client";
import { useResource } from "../../api/resource";
import type { Credentials } from "../../api/types";
import { useConnection, useLive, useLiveValue } from "../../live/hooks";
import { describeReading, keyPoints, labelOf, valueOf } from "../../model/reading";
import { siteFileLines } from "../../model/site-file";
import { Field } from "../../ui/controls";
import { Copyable, Form } from "../../ui/form";
import { Loaded, Panel } from "../../ui/panel";
import { Link } from "../../ui/router";
import { ReadingText, Status } from "../../ui/status";

export function AddSite() {
  const [added, setAdded] = useState<Credentials>();
  const add = async (field: (name: string) => string) => {
    setAdded(await send<Credentials>("POST", "/sites", { id: field("id").trim() }));
  };
  return (
    <Panel title="Add a site" note="gives its gateway a password">
      <Form action="Add site" onSubmit={add}>
        <Field label="Site id (letters, digits, - and _)">
          <input name="id" autocomplete="off" autocapitalize="none" maxLength={64} required />
        </Field>
      </Form>
      {added && <Enrolment key={added.id} credentials={added} />}
    </Panel>
  );
}

/** How to give a gateway its password, and then whether that worked. */
export function Enrolment({ credentials, renewed }: { credentials: Credentials; renewed?: boolean }) {
  const box = useRef<HTMLDivElement>(null);
  useEffect(() => box.current?.scrollIntoView({ block: "nearest" }), []);
  return (
    <div class="handover" ref={box}>
      <p>
        1. Run this on the gateway of <strong>{credentials.id}</strong>. It holds the password, and{" "}
        <strong>is shown only this once.</strong>
      </p>
      <Copyable text={credentials.enroll} />
      <details>
        <summary>Or edit the site file yourself</summary>
        <SiteFile credentials={credentials} />
      </details>
      <p>
        2. {renewed ? "Restart" : "Start"} the gateway: <code>forewarn-gateway run --config site.yaml</code>
      </p>
      {renewed ? <Reconnection id={credentials.id} /> : <FirstReading id={credentials.id} />}
    </div>
  );
}

function Reconnection({ id }: { id: string }) {
  const { state } = useConnection();
  const [since] = useState(() => state.now());
  const back = useLiveValue((live) => {
    const site = live.sites.get(id);
    return site?.connected && Date.parse(site.last_seen ?? "") > since + 1000;
  });
  return (
    <p role="status">
      <Status shape={back ? "check" : "clock"} tone={back ? "normal" : "quiet"}>
        {back ? "The gateway is connected again." : "Waiting for the gateway to connect…"}
      </Status>
    </p>
  );
}

const caLink = `${apiRoot}/ca.pem`;

/** Whether gateways need this cloud's own certificate. One from a public authority needs no file. */
async function needsCA(url: string, signal: AbortSignal): Promise<boolean> {
  if (!url.startsWith("ssl://")) return false;
  // A failure here must not hide a password that is shown only once.
  const response = await fetch(caLink, { signal }).catch(() => undefined);
  return response?.status !== 404;
}

function SiteFile({ credentials }: { credentials: Credentials }) {
  const ca = useResource(credentials.url, (signal) => needsCA(credentials.url, signal));
  return (
    <Loaded resource={ca}>
      {(withCA) => (
        <>
          <Copyable text={siteFileLines(credentials, withCA)} />
          {withCA && (
            <p>
              <a href={caLink} download="ca.pem">
                Download ca.pem
              </a>{" "}
              and put it beside the site file.
            </p>
          )}
        </>
      )}
    </Loaded>
  );
}

function FirstReading({ id }: { id: string }) {
  const live = useLive();
  const site = live.sites.get(id);
  const reported = site?.points.filter((point) => valueOf(site, point.name)) ?? [];
  const [point] = keyPoints(reported, 1);
  if (!site || !point) {
    return (
      <p role="status">
        <Status shape="clock" tone="quiet">
          {site?.connected ? "Connected. Waiting for the first reading…" : "Waiting for the gateway to connect…"}
        </Status>{" "}
        {site?.connected && (
          <>
            If it has no devices yet, <Link href={path`/sites/${id}/setup/device`}>add one</Link>.
          </>
        )}
      </p>
    );
  }
  return (
    <p>
      <span role="status">
        <Status shape="check" tone="normal">
          Readings are arriving:
        </Status>
      </span>{" "}
      {labelOf(point)}{" "}
      <ReadingText point={point} reading={describeReading(point, valueOf(site, point.name), live.now())} /> <br />
      3. <Link href={path`/sites/${id}/setup`}>Set up its alarms</Link>, or{" "}
      <Link href={path`/sites/${id}`}>open the site</Link>.
    </p>
  );
}
