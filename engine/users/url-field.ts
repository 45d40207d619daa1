import { textField } from "../base/fields.js";

/** A URL to which paths are appended, so without a slash at its end. */
export const urlField = textField(2048)
  .refine((text) => URL.canParse(text) && /^https?:\/\/[^/@?#]+(?:\/[^?#]*)?$/i.test(text), {
    error: "must be an https:// or http:// URL without a password or a query",
    abort: true,
  })
  .transform((text) => new URL(text).href.replace(/\/+$/, ""));
