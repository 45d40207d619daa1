// The paragraphs of debian/copyright for what the package bundles.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { filesOf, isLicence } from "./libraries.js";
import { BUILD, RUNTIME } from "./runtime.js";

const README_SECTION = /^(?:#+ *licen[cs]e.*|licen[cs]e\s*\n[-=]+)\s*\n([^]*?)(?=^#|(?![^]))/im;
const HOLDER = /^\W*copyright:? *((?:\(c\)|©|\d{4}|[A-Z][\w.]+ ).*)$/gim;
const APACHE_TEXT = /Apache License\s+Version 2\.0, January 2004[^]*?END OF TERMS AND CONDITIONS/g;
const APACHE_POINTER = "The Apache License 2.0 is in /usr/share/common-licenses/Apache-2.0.";

const GPL_POINTER = "The GNU General Public License 3 is in /usr/share/common-licenses/GPL-3.";

const COMMENTS = {
  "better-sqlite3": "Its addon contains SQLite, which is in the public domain.",
  [`@node-rs/argon2-linux-${process.arch}-gnu`]:
    "Its authors build it, with Rust libraries whose licences it does not list.",
};

const read = (path) => readFileSync(path, "utf8").replaceAll("\r", "");

const folded = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => line.trimEnd() || ".")
    .join("\n ");

function paragraph({ files, holders, licence, text, comment }) {
  return [
    `\nFiles: ${files.map((file) => `usr/lib/watchword/${file}`).join("\n ")}`,
    `Copyright: ${folded(holders.join("\n"))}`,
    `Comment: ${comment}`,
    `License: ${licence}\n ${folded(text.replace(APACHE_TEXT, APACHE_POINTER))}\n`,
  ].join("\n");
}

/** From its licence files, else from its README, else from a comment in its code. */
function licenceText(library) {
  const files = filesOf(library);
  const textsOf = (isWanted) => files.filter(isWanted).map((file) => read(join(library.path, file)));
  const licences = textsOf(isLicence);
  if (licences.length > 0) return licences.join("\n");
  const sections = textsOf((file) => /^readme/i.test(file)).map(
    (text) => README_SECTION.exec(text)?.[1] ?? "",
  );
  const comments = textsOf((file) => file.endsWith(".js")).flatMap(
    (text) => text.match(/(?<=\/\*)[^]*?(?=\*\/)/g) ?? [],
  );
  return [...sections, ...comments].find((text) => /copyright[^]*warrant/i.test(text));
}

function holdersIn(text) {
  const lines = Array.from(text.matchAll(HOLDER), ([, holder]) => holder.trim());
  // The disclaimer speaks of "copyright holders" too.
  return [
    ...new Set(lines.filter((line) => /^(\(c\)|©|\d|[A-Z])/.test(line) && !/^(HOLDER|OWNER)/.test(line))),
  ];
}

/** A binary for one platform comes without the licence of the library that it is part of. */
function textOfParent(name, libraries) {
  const parent = libraries.find(
    ({ manifest }) => name.startsWith(manifest.name) && manifest.optionalDependencies?.[name],
  );
  return parent && licenceText(parent);
}

function libraryParagraph(library, libraries) {
  const { path, manifest } = library;
  const { name, version, author, license, licenses } = manifest;
  const text = licenceText(library) ?? textOfParent(name, libraries);
  const declared = license?.type ?? license ?? licenses?.map(({ type }) => type).join(" OR ");
  if (!declared && !text) throw new Error(`${name} states no licence, so it cannot be bundled`);
  const holders = holdersIn(text ?? "");
  return paragraph({
    files: [`${path}/*`],
    holders: holders.length > 0 ? holders : [author?.name ?? (author || `The authors of ${name}`)],
    licence: (declared ?? name).replace(/[()]/g, "").replace(/ (OR|AND) /g, (word) => word.toLowerCase()),
    text: text ?? `Its package.json names this licence, and it comes with no text of it.`,
    comment: [`${name} ${version}.`, COMMENTS[name] ?? []].flat().join(" "),
  });
}

function sharedLibraryParagraph({ name, version, licence, text, files }) {
  const holders = holdersIn(text);
  const texts = [text || `Its package names this licence, and comes with no text of it.`];
  return paragraph({
    files,
    holders: holders.length > 0 ? holders : [`The authors of ${name}`],
    licence: licence.replace(/ WITH .*/, " with GCC exception"),
    text: [...(licence.startsWith("GPL-3") ? [GPL_POINTER] : []), ...texts].join("\n\n"),
    comment: `${name} ${version}, as ${BUILD.source} builds it.`,
  });
}

export function copyrightOf(libraries) {
  const isNode = ({ name }) => name === "nodejs";
  const runtime = paragraph({
    files: ["node", ...(BUILD.libraries.find(isNode)?.files ?? [])],
    holders: ["Node.js contributors, and the others named below"],
    licence: "Node.js",
    text: read(join(RUNTIME, "LICENSE")),
    comment: `Node.js ${BUILD.version} from ${BUILD.source}, with the libraries that are built into it.`,
  });
  return [
    runtime,
    ...BUILD.libraries.filter((library) => !isNode(library)).map(sharedLibraryParagraph),
    ...libraries.map((library) => libraryParagraph(library, libraries)),
  ].join("");
}
