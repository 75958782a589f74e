import { useState } from "preact/hooks";
import { apiRoot, path, send } from "../../api/client";
import { useResource } from "../../api/resource";
import type { Credentials } from "../../api/types";
import { useLive } from "../../live/hooks";
import { describeReading, keyPoints, valueOf } from "../../model/reading";
import { siteFileLines } from "../../model/site-file";
import { Field, Select } from "../../ui/controls";
import { Copyable, Form, FormDialog } from "../../ui/form";
import { Loaded, Panel } from "../../ui/panel";
import { Link } from "../../ui/router";
import { useSiteOptions } from "../../ui/site-options";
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
      {added && (
        <div class="handover" key={added.id}>
          <SiteFile credentials={added} />
          <FirstReading id={added.id} />
        </div>
      )}
    </Panel>
  );
}

export function ChangeSitePassword() {
  const options = useSiteOptions("Choose a site");
  const [id, setId] = useState("");
  const [asking, setAsking] = useState(false);
  const [changed, setChanged] = useState<Credentials>();
  const change = async () => setChanged(await send<Credentials>("POST", path`/sites/${id}/password`));
  return (
    <Panel title="New password for a site" note="if the old one is lost or leaked">
      <div class="form">
        <Field label="Site">
          <Select label="Site" value={id} options={options} onChange={setId} />
        </Field>
        <button type="button" disabled={!id} onClick={() => setAsking(true)}>
          New password
        </button>
      </div>
      {asking && (
        <FormDialog
          title={`New password for ${id}?`}
          action="Replace password"
          onSubmit={change}
          onClose={() => setAsking(false)}
        >
          <p>Its gateway is cut off at once, and stays so until its site file has the new password.</p>
        </FormDialog>
      )}
      {changed && (
        <div class="handover" key={changed.password}>
          <SiteFile credentials={changed} />
        </div>
      )}
    </Panel>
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
          <p>
            Paste these lines into the site file. <strong>The password is shown only this once.</strong>
          </p>
          <Copyable text={siteFileLines(credentials, withCA)} />
          {withCA && (
            <p>
              <a href={caLink} download="ca.pem">
                Download ca.pem
              </a>{" "}
              and put it beside the site file.
            </p>
          )}
          <p>
            Then run <code>forewarn-gateway run --config site.yaml</code>
          </p>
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
        </Status>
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
      {point.name} <ReadingText point={point} reading={describeReading(point, valueOf(site, point.name), live.now())} />{" "}
      <Link href={path`/sites/${id}`}>Open the site</Link>
    </p>
  );
}
