import type { JSX } from "preact";
import { Field } from "../../widgets/field.js";
import type { FieldProps } from "../../widgets/schema.js";
import { t } from "./controls.texts.js";

export const REMOVED = false;

/** For a secret that the server holds. Its value is empty to keep that, new text, or `REMOVED`. */
export function KeptSecret({ name, field, value, isRequired, onChange }: FieldProps): JSX.Element {
  const { title = name, code, description, readOnly } = field;
  const isRemoved = value === REMOVED;
  const placeholder = isRemoved ? t.willGo : t.kept;
  return (
    <div class="field">
      <Field
        name={name}
        field={{ title, code, description, placeholder, format: "password", readOnly: isRemoved || readOnly }}
        value={value}
        onChange={onChange}
      />
      {!isRequired && !readOnly && (
        <label class="check">
          <input type="checkbox" checked={isRemoved} onChange={() => onChange(isRemoved ? "" : REMOVED)} />
          <small>{t.remove(title)}</small>
        </label>
      )}
    </div>
  );
}
