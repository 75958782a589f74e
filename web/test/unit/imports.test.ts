import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { test } from "node:test";
import ts from "typescript";

const src = join(import.meta.dirname, "../../src");

/** Every import of one source file by another, types included. */
const imports = readdirSync(src, { recursive: true, encoding: "utf8" })
  .filter((file) => /\.tsx?$/.test(file))
  .flatMap((file) =>
    ts
      .preProcessFile(readFileSync(join(src, file), "utf8"))
      .importedFiles.flatMap(({ fileName }) => [".ts", ".tsx"].map((end) => join(src, dirname(file), fileName + end)))
      .filter((path) => existsSync(path))
      .map((path) => [file, relative(src, path)] as const),
  );

function circles(edges: (readonly [string, string])[]): string[] {
  const found: string[] = [];
  const done = new Set<string>();
  const visit = (at: string, path: string[]) => {
    if (path.includes(at)) found.push([...path.slice(path.indexOf(at)), at].join(" → "));
    if (path.includes(at) || done.has(at)) return;
    for (const [from, to] of edges) if (from === at && to !== at) visit(to, [...path, at]);
    done.add(at);
  };
  for (const [from] of edges) visit(from, []);
  return [...new Set(found)];
}

test("no file imports itself by way of others", () => {
  assert.ok(imports.length > 100);
  assert.deepEqual(circles(imports), []);
});

test("nor does the folder of a page: what two pages share belongs in ui/", () => {
  const folder = (file: string) => (dirname(file).startsWith("pages/") ? dirname(file) : file);
  assert.deepEqual(circles(imports.map(([from, to]) => [folder(from), folder(to)])), []);
});
