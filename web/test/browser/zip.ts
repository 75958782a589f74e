import { inflateRawSync } from "node:zlib";

/** The text of all the files in a zip archive, found through its central directory. */
export function unzipped(zip: Buffer): string {
  let text = "";
  for (let at = zip.readUInt32LE(zip.length - 6); zip.readUInt32LE(at) === 0x02014b50;) {
    const header = zip.readUInt32LE(at + 42);
    const data = header + 30 + zip.readUInt16LE(header + 26) + zip.readUInt16LE(header + 28);
    text += inflateRawSync(zip.subarray(data, data + zip.readUInt32LE(at + 20))).toString();
    at += 46 + zip.readUInt16LE(at + 28) + zip.readUInt16LE(at + 30) + zip.readUInt16LE(at + 32);
  }
  return text;
}
