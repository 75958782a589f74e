import { useRef, useState } from "preact/hooks";
import { useDraft } from "../../ui/drafts";
import { Failure, Panel } from "../../ui/panel";
import { useMay } from "../../ui/session";
import { Status } from "../../ui/status";
import { SendDialog } from "./send";
import { Diff, Mistake, problemText, useCheck, type ViewProps } from "./shared";
import type { Problem } from "./types";

const lineOf = ({ file, line }: Problem) => (file === "site.yaml" ? line : undefined);

export function SiteFile({ site, setup }: ViewProps) {
  const operator = useMay("operator");
  const [typed, setTyped] = useDraft<{ base: number; text: string }>(`file of ${site.id}`, { mayHoldSecret: true });
  const [sending, setSending] = useState(false);
  const box = useRef<HTMLTextAreaElement>(null);
  const { base, text } = typed ?? setup;
  const checked = useCheck(site.id, typed && { text }, setup.base);
  const { problems = [], diff = [] } = (typed && checked.data) ?? {};
  const lines = text.split("\n");
  const goTo = (line: number) => {
    const start = lines.slice(0, line - 1).reduce((sum, { length }) => sum + length + 1, 0);
    box.current?.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
    box.current?.focus();
  };
  const tools = operator && (
    <>
      <button type="button" disabled={!typed} onClick={() => setTyped(undefined)}>
        Discard
      </button>
      <button
        type="button"
        class="primary"
        disabled={checked.loading || diff.length === 0}
        onClick={() => setSending(true)}
      >
        Review and send
      </button>
    </>
  );
  return (
    <div class="setup-pair">
      <Panel
        title="Site file"
        note={`revision ${base}${typed ? ", with changes not sent" : ""}; passwords stay at the gateway`}
        tools={tools}
      >
        <div class="site-file">
          <pre aria-hidden="true">
            {lines.map((_, i) => (
              <span key={i} class={problems.some((p) => lineOf(p) === i + 1) ? "faulty" : undefined}>
                {i + 1}
              </span>
            ))}
          </pre>
          <textarea
            ref={box}
            aria-label="Text of the site file"
            value={text}
            rows={lines.length + 1}
            wrap="off"
            spellcheck={false}
            readOnly={!operator}
            onInput={(event) => setTyped({ base, text: event.currentTarget.value })}
          />
        </div>
      </Panel>
      {operator && (
        <Panel title="Check">
          <div class="stacked">
            <Failure reason={checked.error} retry={checked.reload} />
            {base !== setup.base && (
              <Mistake
                text={`The site has moved on to revision ${setup.base}. Copy your changes, discard, and make them again.`}
              />
            )}
            {!typed && <p class="note">Type in the file. Mistakes, or else the difference, are shown here.</p>}
            {problems.map((problem, i) => {
              const line = lineOf(problem);
              return (
                <div key={i}>
                  {line ? (
                    <button type="button" class="link line" onClick={() => goTo(line)}>
                      Line {line}
                    </button>
                  ) : (
                    problem.file && `${problem.file}, line ${problem.line ?? 1}`
                  )}
                  <Mistake text={problemText(problem)} />
                </div>
              );
            })}
            {typed && !checked.loading && checked.data && problems.length === 0 && (
              <Status shape="check" tone="quiet">
                No mistake found. The gateway checks it again.
              </Status>
            )}
            {diff.length > 0 && <Diff lines={diff} />}
          </div>
        </Panel>
      )}
      {sending && (
        <SendDialog
          site={site}
          title="Review and send"
          order={{ site: site.id, text, base }}
          comment=""
          onSent={() => setTyped(undefined)}
          onClose={() => setSending(false)}
        />
      )}
    </div>
  );
}
