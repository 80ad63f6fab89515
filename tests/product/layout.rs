//! Which part of the source may use which.

use crate::manual::{ROOT, files_under, read};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

#[test]
fn each_folder_uses_only_those_below_it() {
    let page = read("docs/architecture.md");
    let rows = page.lines().skip_while(|line| !line.starts_with("| folder")).take_while(|line| line.starts_with('|'));
    let layers: Vec<&str> = rows.filter_map(|row| row.split('`').nth(1)).collect();
    let source = Path::new(ROOT).join("src");
    let folders = source.read_dir().unwrap().filter(|entry| entry.as_ref().unwrap().path().is_dir());
    assert_eq!(layers.len(), folders.count());
    for (level, layer) in layers.iter().enumerate() {
        // A unit test may measure its result with a layer above.
        for file in files_under(&source.join(layer)).into_iter().filter(|file| !file.ends_with("tests.rs")) {
            let (text, name) = (fs::read_to_string(&file).unwrap(), file.display());
            let code: String = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
            for rest in code.split("crate::").skip(1) {
                let used = rest.split(|c: char| !c.is_alphanumeric()).next().unwrap();
                let is_below =
                    layers[level..].contains(&used) || ["error", "Error", "Result", "testing"].contains(&used);
                assert!(is_below, "{name} uses `crate::{used}`");
            }
            assert!(*layer == "device" || !code.contains("wgpu::"), "{name} names wgpu");
            assert!(
                *layer == "cli" || !["print!", "println!", "stdout(", "stderr("].iter().any(|word| code.contains(word)),
                "{name} prints"
            );
        }
    }
}

/// The names from the crate's root to a module or an item.
type ItemPath = Vec<String>;

/// A file's code, without comments and unit tests.
struct Module {
    code: String,
    /// What its `pub use` lines hand on.
    exports: Vec<ItemPath>,
}

/// Each path that starts in some code, with the lists in its braces multiplied out.
fn paths_in(code: &str) -> Vec<ItemPath> {
    let spaced = code.replace("::", " § ").replace('{', " { ").replace('}', " } ").replace(',', " , ");
    let words = spaced.split(|c: char| !c.is_alphanumeric() && !"_§{},".contains(c)).filter(|word| !word.is_empty());
    let (mut found, mut prefixes, mut path, mut last) = (Vec::new(), Vec::<ItemPath>::new(), ItemPath::new(), "");
    for word in words.chain([","]) {
        match (last, word) {
            (_, "§") => {}
            ("§", "{") => prefixes.push(path.clone()),
            ("§", name) => path.push(name.into()),
            _ => {
                found.extend((path.len() > 1).then(|| path.clone()));
                _ = (word == "}").then(|| prefixes.pop());
                path = prefixes.last().cloned().unwrap_or_default();
                path.extend((!"{},".contains(word)).then(|| word.to_string()));
            }
        }
        if last == "§" && word == "{" || word == "," || word == "}" {
            path = ItemPath::new();
        }
        last = word;
    }
    found
}

/// The module that defines what a path names, as seen from the module `from`.
fn resolve(modules: &BTreeMap<ItemPath, Module>, from: &[String], path: &[String]) -> Option<ItemPath> {
    let mut module = from.to_vec();
    for (depth, name) in path.iter().enumerate() {
        match name.as_str() {
            "crate" => module.clear(),
            "super" => _ = module.pop(),
            "self" => {}
            _ if modules.contains_key(&[&module[..], std::slice::from_ref(name)].concat()) => module.push(name.clone()),
            _ if depth == 0 => return None,
            _ => {
                let export = modules[&module].exports.iter().find(|export| export.last() == Some(name));
                return export.map_or(Some(module.clone()), |export| resolve(modules, &module, export));
            }
        }
    }
    Some(module)
}

fn modules() -> BTreeMap<ItemPath, Module> {
    let source = Path::new(ROOT).join("src");
    let module = |file: std::path::PathBuf| {
        let name = file.strip_prefix(&source).unwrap().with_extension("");
        let names =
            name.iter().map(|part| part.to_string_lossy().into_owned()).filter(|part| part != "mod" && part != "lib");
        let text = fs::read_to_string(&file).unwrap();
        let lines = text.lines().take_while(|line| !line.starts_with("mod tests {"));
        let code = lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
        let (exports, own): (Vec<_>, Vec<_>) =
            code.split_inclusive(';').partition(|part| part.contains("pub use ") || part.contains("pub(crate) use "));
        (names.collect(), Module { code: own.concat(), exports: paths_in(&exports.concat()) })
    };
    files_under(&source)
        .into_iter()
        .filter(|file| !file.ends_with("tests.rs") && !file.ends_with("testing.rs"))
        .map(module)
        .collect()
}

#[test]
fn no_files_import_each_other_in_a_cycle() {
    let modules = modules();
    let imports = |(name, module): (&ItemPath, &Module)| {
        let used = paths_in(&module.code).into_iter().filter_map(|path| resolve(&modules, name, &path));
        (name.join("::"), used.filter(|used| used != name).map(|used| used.join("::")).collect())
    };
    let mut left: BTreeMap<String, BTreeSet<String>> = modules.iter().map(imports).collect();
    assert!(
        left["algorithm::newton"].contains("physics::operator")
            && left["boundary::laws"].contains("boundary::laws::slip")
    );
    // A file that uses none of those that are left, or that none of them uses, is in no cycle.
    while let Some(free) = left.keys().find(|name| {
        !left[*name].iter().any(|used| left.contains_key(used)) || left.values().all(|used| !used.contains(*name))
    }) {
        left.remove(&free.clone());
    }
    assert!(left.is_empty(), "these are in or between cycles: {:?}", left.keys());
}
