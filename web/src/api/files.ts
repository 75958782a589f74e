const largestFile = 32 << 20;

/** A chosen file's content, as the API takes it. */
export function base64Of(file: File): Promise<string> {
  return new Promise((resolve, reject) => {
    if (file.size > largestFile) throw new Error("The file is larger than 32 MiB.");
    const reader = new FileReader();
    reader.onload = () => resolve(file.size > 0 ? ((reader.result as string).split(",").pop() ?? "") : "");
    reader.onerror = () => reject(new Error("The file could not be read."));
    reader.readAsDataURL(file);
  });
}
