import type { z } from "zod";

/** What a form needs to ask for one setting. */
export interface SettingField {
  readonly name: string;
  /** `text` has several lines. A `password` is stored encrypted and never shown. */
  readonly type: "str" | "text" | "int" | "bool" | "password";
  readonly description: string;
  readonly required: boolean;
  readonly default?: string | number | boolean;
}

/** Read from the schema that checks the settings, so that the two cannot differ. `.meta({ form })` sets a type. */
export function formOf({ shape }: z.ZodObject, secrets: readonly string[] = []): SettingField[] {
  return Object.entries<z.ZodType>(shape).map(([name, field]) => {
    const { success, data } = field.safeParse(undefined);
    const usual = ["string", "number", "boolean"].includes(typeof data)
      ? (data as SettingField["default"])
      : undefined;
    const plain = typeof usual === "boolean" ? "bool" : typeof usual === "number" ? "int" : "str";
    const { form = plain, description = "" } = field.meta() ?? {};
    const type = secrets.includes(name) ? "password" : (form as SettingField["type"]);
    return { name, type, description, required: !success, default: usual };
  });
}
