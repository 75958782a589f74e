import { useState } from "preact/hooks";
import { get, path, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { useLive, useLiveValue } from "../../live/hooks";
import { duration } from "../../model/format";
import { Field, optionElements, plainOptions } from "../../ui/controls";
import { FormDialog, useAction } from "../../ui/form";
import { Failure, Panel } from "../../ui/panel";
import { useMay } from "../../ui/session";
import { Status } from "../../ui/status";
import type { Storm } from "./types";

export const useStorms = () =>
  useResource("storms", (signal) => get<Answer<"GET /storms">>("/storms", {}, signal), { everyMs: 10_000 });

export function DeclareStorm({ onChange }: { onChange: () => void }) {
  const { tags } = useLiveValue((live) => live.catalogue());
  const [open, setOpen] = useState(false);
  const declare = async (field: (name: string) => string) => {
    await send("POST", "/storms", { tag: field("tag"), hours: Number(field("hours")) });
    onChange();
  };
  return (
    <>
      <button type="button" onClick={() => setOpen(true)}>
        Declare a storm
      </button>
      {open && (
        <FormDialog title="Declare a storm" action="Declare" onSubmit={declare} onClose={() => setOpen(false)}>
          <p class="note">
            Models that read a site with this tag use their stormy rates until the storm ends.
            {tags.length === 0 && " No site has a tag yet: give one on a site's page, under Edit."}
          </p>
          <Field label="Sites with the tag">
            <select name="tag" required>
              {optionElements(plainOptions(tags))}
            </select>
          </Field>
          <Field label="Expected to last (hours)">
            <input name="hours" type="number" min={0.25} max={8760} step="any" defaultValue="6" required />
          </Field>
        </FormDialog>
      )}
    </>
  );
}

export function Storms({ storms, onChange }: { storms: Storm[]; onChange: () => void }) {
  const now = useLive().now();
  const operator = useMay("operator");
  const { error, run } = useAction();
  if (storms.length === 0) return null;
  return (
    <Panel title="Declared storms">
      {storms.map(({ tag, author, ends }) => (
        <p key={tag} class="buttons text">
          <Status shape="diamond" tone="medium">
            Storm at {tag}
          </Status>
          <span class="note">
            for another {duration(Date.parse(ends) - now)}, declared by {author}
          </span>
          {operator && (
            <button type="button" onClick={() => run(() => send("DELETE", path`/storms/${tag}`).then(onChange))}>
              End the storm
            </button>
          )}
        </p>
      ))}
      <Failure reason={error} />
    </Panel>
  );
}
