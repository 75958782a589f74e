import { useState } from "preact/hooks";
import { path, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import type { Site } from "../../api/types";
import { useLiveValue } from "../../live/hooks";
import { searchFor } from "../../model/fleet";
import { count, plural } from "../../model/format";
import { RowButton } from "../../ui/buttons";
import { Field, plainOptions, Select, TypedInput } from "../../ui/controls";
import { FormDialog, useAction } from "../../ui/form";
import { Empty, Failure, Panel } from "../../ui/panel";
import { Link, setQuery, useQuery } from "../../ui/router";
import { useMayOnAll } from "../../ui/session";
import { LeftOff, mostRows } from "../../ui/site";

export function Tags() {
  const { sites, tags } = useLiveValue((live) => live.catalogue());
  return (
    <div class="admin-pair">
      <TagList sites={sites} tags={tags} />
      <Tagger sites={sites} tags={tags} />
    </div>
  );
}

interface Props {
  sites: Site[];
  tags: string[];
}

function TagList({ sites, tags }: Props) {
  const mayRename = useMayOnAll("operator");
  const [renaming, setRenaming] = useState<string>();
  const counts = new Map<string, number>();
  for (const site of sites) for (const tag of new Set(site.tags)) counts.set(tag, (counts.get(tag) ?? 0) + 1);
  return (
    <Panel title="Tags in use" note="they group sites for filters, indices and notifications">
      {tags.length === 0 && <Empty title="No tags yet">Choose some sites, type a tag and add it.</Empty>}
      <ul class="admin-rows">
        {tags.map((tag) => (
          <li key={tag}>
            <span class="text">{tag}</span>
            <Link href={path`/?tag=${tag}`}>{plural(counts.get(tag) ?? 0, "site")}</Link>
            {mayRename && <RowButton verb="Rename" name={tag} onClick={() => setRenaming(tag)} />}
          </li>
        ))}
      </ul>
      {renaming && (
        <FormDialog
          title={`Rename ${renaming}`}
          action="Rename tag"
          onSubmit={(field) => send("POST", "/tags/rename", { from: renaming, to: field("to").trim() })}
          onClose={() => setRenaming(undefined)}
        >
          <Field label="New name">
            <input name="to" defaultValue={renaming} maxLength={100} required />
          </Field>
          <p class="note">Giving the name of another tag merges the two.</p>
        </FormDialog>
      )}
    </Panel>
  );
}

function Tagger({ sites, tags }: Props) {
  const query = useQuery();
  const [q, among] = [query.get("q") ?? "", query.get("tag") ?? ""];
  const found = sites.filter(searchFor(q)).filter((site) => !among || site.tags.includes(among));
  const [ticked, setTicked] = useState<ReadonlySet<string>>(new Set());
  // A site that the search hides is never changed.
  const chosen = found.map(({ id }) => id).filter((id) => ticked.has(id));
  const tick = (ids: string[], on: boolean) => {
    const next = new Set(ticked);
    for (const id of ids) next[on ? "add" : "delete"](id);
    setTicked(next);
  };
  return (
    <Panel title="Tag sites" note="tags set here take the place of those in a site's file">
      <div class="toolbar" role="search">
        <TypedInput label="Search sites" placeholder="Search sites" value={q} onChange={(q) => setQuery({ q }, true)} />
        <Select
          label="With the tag"
          value={among}
          options={[["", "Any tag"], ...plainOptions(tags)]}
          onChange={(tag) => setQuery({ tag })}
        />
      </div>
      <TagActions ids={chosen} tags={tags} />
      <ul class="admin-rows">
        <li>
          <label>
            <input
              type="checkbox"
              checked={found.length > 0 && chosen.length === found.length}
              onChange={(event) =>
                tick(
                  found.map(({ id }) => id),
                  event.currentTarget.checked,
                )
              }
            />
            <strong>All {count(found.length)} found</strong>
          </label>
        </li>
        {found.slice(0, mostRows).map((site) => (
          <li key={site.id}>
            <label class="text">
              <input
                type="checkbox"
                checked={ticked.has(site.id)}
                onChange={(event) => tick([site.id], event.currentTarget.checked)}
              />
              {site.name}
            </label>
            {site.tags.map((tag) => (
              <span key={tag} class="tag">
                {tag}
              </span>
            ))}
          </li>
        ))}
      </ul>
      <LeftOff total={found.length} />
    </Panel>
  );
}

function TagActions({ ids, tags }: { ids: string[]; tags: string[] }) {
  const [typed, setTyped] = useState("");
  const [outcome, setOutcome] = useState("");
  const { busy, error, run } = useAction();
  const tag = typed.trim();
  const apply = (verb: "add" | "remove") =>
    run(async () => {
      setOutcome("");
      const { changed } = await send<Answer<"PATCH /tags">>("PATCH", "/tags", { tag, [verb]: ids });
      setOutcome(`${verb === "add" ? `Added ${tag} to` : `Removed ${tag} from`} ${plural(changed, "site")}.`);
    });
  const disabled = !tag || ids.length === 0;
  return (
    <div class="form tag-actions">
      <Field label="Tag to add or remove">
        <input list="known-tags" maxLength={100} value={typed} onInput={(e) => setTyped(e.currentTarget.value)} />
      </Field>
      <datalist id="known-tags">
        {tags.map((known) => (
          <option key={known} value={known} />
        ))}
      </datalist>
      <button type="button" class="primary" disabled={disabled} aria-busy={busy} onClick={() => apply("add")}>
        Add to {plural(ids.length, "site")}
      </button>
      <button type="button" disabled={disabled} aria-busy={busy} onClick={() => apply("remove")}>
        Remove from {plural(ids.length, "site")}
      </button>
      <Failure reason={error} />
      <p role="status" class="note text">
        {outcome || (ids.length === 0 && "Tick sites below.")}
      </p>
    </div>
  );
}
