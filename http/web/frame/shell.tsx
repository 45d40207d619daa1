// What surrounds a page: the menu for those who are signed in, and the footer for everyone.
import { type ComponentChildren, Fragment, type JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { Icon } from "../widgets/icon.js";
import { t } from "./frame.texts.js";
import type { Page } from "./page.js";
import { chooseLanguage, chooseTheme, language, LANGUAGES, theme, THEMES } from "./preferences.js";
import { currentLocation, link } from "./router.js";
import { isLocalAdmin, isLocked, type Session, signOut } from "./session.js";
import { showShortcuts, useShortcuts } from "./shortcuts.js";
import { site, type TextSegment } from "./site.js";
import { useStore } from "./store.js";

const Brand = (): JSX.Element => (
  <a class="brand" href="#/">
    <img src="static/logo" alt="" />
    <span>Watchword</span>
  </a>
);

export const renderSegment = ({ text, url }: TextSegment): JSX.Element =>
  url ? (
    <a href={url} target="_blank" rel="noreferrer">
      {text}
    </a>
  ) : (
    <span>{text}</span>
  );

function Footer({ children }: { children?: ComponentChildren }): JSX.Element {
  const { baseline, privacy_statement_link: privacyUrl } = useStore(site);
  return (
    <footer>
      {baseline.length > 0 && <p class="baseline">{baseline.map(renderSegment)}</p>}
      {privacyUrl && renderSegment({ text: t.privacy, url: privacyUrl })}
      <select
        aria-label={t.language}
        value={language}
        onChange={(event) => chooseLanguage(event.currentTarget.value)}
      >
        {Object.entries(LANGUAGES).map(([tag, name]) => (
          <option value={tag} lang={tag}>
            {name}
          </option>
        ))}
      </select>
      <select
        aria-label={t.theme}
        value={useStore(theme)}
        onChange={(event) => chooseTheme(event.currentTarget.value)}
      >
        {THEMES.map((name) => (
          <option value={name}>{t.themes[name]}</option>
        ))}
      </select>
      {children}
    </footer>
  );
}

export function Standalone({ children }: { children: ComponentChildren }): JSX.Element {
  return (
    <div class="standalone">
      <header>
        <Brand />
      </header>
      <main tabIndex={-1}>{children}</main>
      <Footer />
    </div>
  );
}

function Entries({ menu }: { menu: readonly Page[] }): JSX.Element {
  const here = `${useStore(currentLocation).path}/`;
  const current = menu
    .filter(({ path }) => here.startsWith(`${path}/`))
    .sort((a, b) => b.path.length - a.path.length)[0];
  return (
    <div class="entries">
      {menu.map((page, index) => (
        <Fragment key={page.path}>
          {page.menu?.group !== menu[index - 1]?.menu?.group && <p class="group">{page.menu?.group}</p>}
          <a href={link(page.path)} aria-current={page === current ? "page" : undefined}>
            {page.menu && <Icon name={page.menu.icon} />}
            {page.title}
          </a>
        </Fragment>
      ))}
      <div class="own-links">{useStore(site).menu.map(renderSegment)}</div>
    </div>
  );
}

interface ShellProps {
  readonly menu: readonly Page[];
  readonly who: Session;
  readonly children: ComponentChildren;
}

export function Shell({ menu, who, children }: ShellProps): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  const main = useRef<HTMLElement>(null);
  useEffect(() => setOpen(false), [useStore(currentLocation)]);
  useShortcuts(menu, !isLocked(who));
  return (
    <div class="shell">
      <header>
        <button class="skip" onClick={() => main.current?.focus()}>
          {t.skip}
        </button>
        <Brand />
        <button
          class="quiet menu-button"
          aria-expanded={isOpen}
          aria-controls="menu"
          onClick={() => setOpen(!isOpen)}
        >
          <Icon name={isOpen ? "close" : "menu"} />
          {t.menu}
        </button>
      </header>
      <nav id="menu" aria-label={t.menu} class={isOpen ? "open" : undefined}>
        <Entries menu={menu} />
        <div class="account">
          <p>
            <strong>{who.username}</strong>
            <small>
              {isLocalAdmin(who) ? <a href={link("/my-second-factor")}>{t.secondFactor}</a> : who.realm}
            </small>
          </p>
          <button class="quiet" onClick={signOut}>
            {t.signOut}
          </button>
        </div>
      </nav>
      <main ref={main} tabIndex={-1}>
        {children}
      </main>
      <Footer>
        <button class="quiet with-keyboard" onClick={() => showShortcuts(menu)}>
          {t.shortcuts} <kbd>?</kbd>
        </button>
      </Footer>
    </div>
  );
}
