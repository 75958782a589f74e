// Holds real requests and answers against the cloud's OpenAPI document.
import { Ajv2020 } from "ajv/dist/2020.js";

interface Operation {
  "x-role": string;
  parameters?: { name?: string; $ref?: string }[];
  requestBody?: object;
  responses: Record<string, object>;
}

export interface OpenApi {
  paths: Record<string, Record<string, Operation>>;
  components: { parameters: Record<string, { name: string }> };
}

export interface Exchange {
  method: string;
  url: URL;
  body?: unknown;
  status: number;
  answer?: unknown;
}

/** The document lets an answer gain keys. Here, one that it does not list is a mistake. */
function closed(_key: string, value: unknown): unknown {
  const schema = value as { type?: unknown; properties?: object } | null;
  return schema?.properties && [schema.type].flat().includes("object")
    ? { ...schema, additionalProperties: false }
    : value;
}

export class Contract {
  readonly breaches = new Set<string>();
  /** The operations that have been seen to succeed, as "GET /sites/{site}". */
  readonly seen = new Set<string>();
  private readonly ajv = new Ajv2020({ strict: false, allErrors: true, validateFormats: false });

  constructor(readonly document: OpenApi) {
    this.ajv.addSchema(JSON.parse(JSON.stringify(document), closed) as object, "api");
  }

  operation(method: string, url: URL): { path: string; operation: Operation } | undefined {
    const route = url.pathname.replace("/api/v1", "");
    // A fixed segment sorts before a "{", as it goes before a parameter.
    for (const path of Object.keys(this.document.paths).sort()) {
      const operation = this.document.paths[path]?.[method.toLowerCase()];
      if (operation && new RegExp(`^${path.replace(/\{\w+\}/g, "[^/]+")}$`).test(route)) return { path, operation };
    }
    return undefined;
  }

  check({ method, url, body, status, answer }: Exchange): void {
    const found = this.operation(method, url);
    if (!found) return void this.breaches.add(`${method} ${url.pathname} is not in the document`);
    const { path, operation } = found;
    const name = `${method} ${path}`;
    const at = `api#/paths/${encodeURIComponent(path.replaceAll("/", "~1"))}/${method.toLowerCase()}`;
    const json = "content/application~1json/schema";
    if (status >= 400) {
      if (answer !== undefined) this.validate(`${name} ${status}`, "api#/components/schemas/Error", answer);
      return;
    }
    this.seen.add(name);
    const { parameters } = this.document.components;
    const known = operation.parameters?.map((p) => p.name ?? parameters[p.$ref?.split("/").pop() ?? ""]?.name);
    for (const key of url.searchParams.keys()) if (!known?.includes(key)) this.breaches.add(`${name} takes no ${key}`);
    if (body !== undefined) this.validate(`${name} body`, `${at}/requestBody/${json}`, body);
    if (answer !== undefined) this.validate(`${name} answer`, `${at}/responses/${status}/${json}`, answer);
  }

  private validate(what: string, pointer: string, value: unknown): void {
    const valid = this.ajv.getSchema(pointer);
    if (!valid) return void this.breaches.add(`${what} is not in the document`);
    for (const { instancePath, message = "", params } of valid(value) ? [] : (valid.errors ?? [])) {
      this.breaches.add(`${what}${instancePath.replace(/\d+/g, "N")} ${message} ${JSON.stringify(params)}`);
    }
  }
}
