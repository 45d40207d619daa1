/** Unlike `decodeURIComponent`, it never throws: a stray percent sign stays, as people leave one in a password. */
export const percentDecode = (text: string): string =>
  text.replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
