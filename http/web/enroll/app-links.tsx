import type { JSX } from "preact";
import { site } from "../frame/site.js";
import { useStore } from "../frame/store.js";
import { t } from "./enroll.texts.js";

/** Where to get an authenticator app, as far as the policies `show_*_authenticator` say. */
export function AppLinks(): JSX.Element | null {
  const { app_links: links = [] } = useStore(site);
  if (links.length === 0) return null;
  return (
    <p class="links">
      {links.map(({ kind, url }) => (
        <a key={kind} href={url} target="_blank" rel="noreferrer">
          {t.appLinks[kind]}
        </a>
      ))}
    </p>
  );
}
