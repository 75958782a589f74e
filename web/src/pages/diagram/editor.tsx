import { useEffect, useRef, useState } from "preact/hooks";
import { get, path, reasonOf, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import type { Site } from "../../api/types";
import { useLiveValue } from "../../live/hooks";
import { labelAndName } from "../../model/reading";
import { knownZone, minuteStamp } from "../../model/time";
import { DialogButton } from "../../ui/buttons";
import { Select, type Option } from "../../ui/controls";
import { useDraft } from "../../ui/drafts";
import { FormDialog, useAction } from "../../ui/form";
import { NumberedText } from "../../ui/numbered-text";
import { Empty, Failure, Loaded, Panel } from "../../ui/panel";
import { Link, useTitle } from "../../ui/router";
import { exampleFor, quoted } from "./example";
import { Help } from "./help";
import { LiveDiagram, Remarks, type Drawn } from "./live";
import { ProposedModel } from "./proposal";
import { useInventory } from "./site-diagram";

type Versions = Answer<"GET /sites/{site}/diagram/versions">;
type Version = Versions["versions"][number];

/** What is typed and not saved, and the version that it began from. */
interface Draft {
  text: string;
  version: number;
}

export function DiagramPage({ id }: { id: string }) {
  const site = useLiveValue((live) => live.sites.get(id));
  const known = useLiveValue((live) => live.snapshots > 0);
  useTitle(`Diagram of ${site?.name ?? id}`);
  if (!site) return <Empty title={known ? `There is no site ${id}` : "Waiting for the cloud"} />;
  return (
    <>
      <header class="page-header">
        <div>
          <p class="note">
            <Link href="/">Fleet</Link> / <Link href={path`/sites/${id}`}>{id}</Link> / Diagram
          </p>
          <h1>{site.name}</h1>
        </div>
      </header>
      <Stored site={site} />
    </>
  );
}

function Stored({ site }: { site: Site }) {
  const route = path`/sites/${site.id}/diagram/versions`;
  const stored = useResource(route, (signal) => get<Versions>(route, {}, signal), { everyMs: 30_000 });
  return (
    <Loaded resource={stored}>
      {({ versions }) => <Editor site={site} versions={versions} reload={stored.reload} />}
    </Loaded>
  );
}

/** Draws a text once typing pauses. The picture outlives a text with mistakes. */
function usePreview(site: Site, text: string) {
  const [result, setResult] = useState<{ drawn?: Drawn; picture?: Drawn["picture"]; error?: string }>({});
  const inventory = useInventory(site);
  const snapshots = useLiveValue((live) => live.snapshots);
  useEffect(() => {
    let wanted = true;
    const check = async () => {
      try {
        const drawn = await send<Drawn>("POST", path`/sites/${site.id}/diagram/check`, { text });
        if (wanted) setResult((old) => ({ drawn, picture: drawn.problems.length > 0 ? old.picture : drawn.picture }));
      } catch (error) {
        if (wanted) setResult(({ picture }) => ({ picture, error: reasonOf(error) }));
      }
    };
    const timer = setTimeout(() => void check(), 300);
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [site.id, text, inventory, snapshots]);
  return result;
}

function Editor({ site, versions, reload }: { site: Site; versions: Version[]; reload: () => void }) {
  const [saved, setSaved] = useState<Version>();
  const listed = versions[0] ?? { version: 0, text: "", author: "" };
  const newest = saved && saved.version > listed.version ? saved : listed;
  const [draft, keep] = useDraft<Draft>(`diagram ${site.id}`);
  const { text, version } = draft ?? newest;
  const setText = (next: string) => keep(next === newest.text ? undefined : { text: next, version });
  const typed = useRef(text);
  typed.current = text;
  const { drawn, picture, error: unchecked } = usePreview(site, text);
  const { problems = [], warnings = [] } = drawn ?? {};
  const box = useRef<HTMLTextAreaElement>(null);
  const { busy, error, run } = useAction();
  const save = () =>
    run(async () => {
      const stored = await send<Version>("PUT", path`/sites/${site.id}/diagram`, { text, version }).finally(reload);
      setSaved(stored);
      keep(typed.current === text ? undefined : { text: typed.current, version: stored.version });
    });
  const insert = (words: string) => {
    const area = box.current;
    if (!area) return;
    area.setRangeText(words, area.selectionStart, area.selectionEnd, "end");
    area.focus();
    setText(area.value);
  };
  return (
    <div class="stacked">
      <Panel title="Description" note="what connects to what" tools={<Pickers site={site} insert={insert} />}>
        <div class="stacked">
          <NumberedText
            label="Description"
            text={text}
            atFault={problems.map(({ line }) => line)}
            box={box}
            onChange={setText}
          />
          <div class="buttons">
            <button type="button" class="primary" aria-busy={busy} disabled={!draft} onClick={save}>
              {draft && newest.text && !text.trim() ? "Remove the diagram" : "Save"}
            </button>
            {draft && <Discard onDiscard={() => keep(undefined)} />}
            {!text.trim() && (
              <button type="button" onClick={() => setText(exampleFor(site))}>
                Start from an example
              </button>
            )}
            {!draft && versions.length > 1 && <Earlier site={site} versions={versions} onChoose={setText} />}
            <span class="note" role="status">
              {draft ? "Not saved" : version > 0 && `Saved as version ${version}`}
            </span>
            <Failure reason={(draft && error) ?? unchecked} />
          </div>
          {version !== newest.version && (
            <div class="sld-newer">
              <p>
                {newest.author} saved this as version {newest.version} while you were editing. Take what you need from
                it.
              </p>
              <pre tabIndex={0} class="sld-text">
                {newest.text || "(no diagram)"}
              </pre>
              <button type="button" onClick={() => keep({ text, version: newest.version })}>
                Let my text replace it
              </button>
            </div>
          )}
          <Remarks remarks={problems} grave />
          <Remarks remarks={warnings} />
          <Help />
        </div>
      </Panel>
      <Panel title="Preview" note={picture && problems.length > 0 && "as it was before the mistakes"}>
        {picture && <LiveDiagram picture={picture} site={site} />}
        {!picture && drawn && (
          <Empty title="Nothing to draw yet">Describe the station above, or mend its mistakes.</Empty>
        )}
        {!picture && !drawn && !unchecked && <p class="empty">Loading…</p>}
      </Panel>
      {newest.text && <ProposedModel site={site} version={newest.version} unsaved={Boolean(draft)} />}
    </div>
  );
}

function Pickers({ site, insert }: { site: Site; insert: (words: string) => void }) {
  useInventory(site);
  const pickers: [string, Option[]][] = [
    ["Insert a point", site.points.map((point) => [point.name, labelAndName(point)])],
    ["Insert an asset", site.assets.map(({ name }) => [name, name])],
  ];
  return pickers.map(([label, options]) => (
    <Select
      key={label}
      label={label}
      value=""
      options={[["", label], ...options]}
      onChange={(name) => name && insert(quoted(name))}
    />
  ));
}

function Earlier({ site, versions, onChoose }: { site: Site; versions: Version[]; onChoose: (text: string) => void }) {
  const label = "Start from an earlier version";
  const zone = knownZone(site.timezone);
  const options = versions
    .slice(1)
    .map(({ version, author, created }): Option => [
      String(version),
      `${version}: ${author}, ${minuteStamp(created ?? 0, zone)}`,
    ]);
  const choose = (chosen: string) => {
    const found = versions.find(({ version }) => String(version) === chosen);
    if (found) onChoose(found.text);
  };
  return <Select label={label} value="" options={[["", label], ...options]} onChange={choose} />;
}

function Discard({ onDiscard }: { onDiscard: () => void }) {
  return (
    <DialogButton label="Discard changes">
      {(close) => (
        <FormDialog
          title="Discard your changes?"
          action="Discard"
          onSubmit={() => Promise.resolve().then(onDiscard)}
          onClose={close}
        >
          <p>The description goes back to the one that was last saved.</p>
        </FormDialog>
      )}
    </DialogButton>
  );
}
