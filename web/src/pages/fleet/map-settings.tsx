import { useRef } from "preact/hooks";
import { send, upload } from "../../api/client";
import type { Ground } from "../../map/main";
import { plural } from "../../model/format";
import { DialogButton } from "../../ui/buttons";
import { Field } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { useMayOnAll } from "../../ui/session";

export function MapSettings({ ground, reload }: { ground: Ground; reload: () => void }) {
  const file = useRef<HTMLInputElement>(null);
  if (!useMayOnAll("admin")) return null;
  const { tiles, districts } = ground;
  const save = async (field: (name: string) => string) => {
    const chosen = file.current?.files?.[0];
    if (chosen) await upload("/map/districts", chosen);
    else if (field("remove")) await send("DELETE", "/map/districts");
    reload();
    const next = { url: field("url").trim(), attribution: field("attribution").trim() };
    if (next.url === tiles.url && next.attribution === tiles.attribution) return;
    await send("PUT", "/map/tiles", next);
    // A page may load images only from the servers that it was told of when it came.
    location.reload();
  };
  return (
    <DialogButton label="Map settings…">
      {(close) => (
        <FormDialog title="Map settings" action="Save" onSubmit={save} onClose={close}>
          <Field label={districts.length > 0 ? "Replace the districts (GeoJSON)" : "Districts (GeoJSON)"}>
            <input ref={file} type="file" accept=".geojson,.json" />
          </Field>
          {districts.length > 0 && (
            <label class="handling-check">
              <input type="checkbox" name="remove" />
              Remove the {plural(districts.length, "district")}
            </label>
          )}
          <Field label="Tile server (optional)">
            <input name="url" defaultValue={tiles.url} placeholder="https://tiles.example.org/{z}/{x}/{y}.png" />
          </Field>
          <Field label="The credit that it asks for">
            <input name="attribution" defaultValue={tiles.attribution} maxLength={200} />
          </Field>
          <p class="note">
            Without a tile server the map needs no internet. With one, every user’s browser asks it for the places that
            they look at, and can read any key in its address.
          </p>
        </FormDialog>
      )}
    </DialogButton>
  );
}
