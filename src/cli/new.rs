//! `slipflow new`.

use super::common::Common;
use super::output::{row, table};
use crate::case::{Case, EXAMPLES, Example, schema};
use crate::error::{Error, Result, choices, quoted};
use crate::output::Files;
use serde_json::json;
use std::io::Write;
use std::path::{Path, PathBuf};

const SCHEMA: &str = "case.schema.json";

pub fn run(name: Option<&str>, folder: Option<&Path>, common: &Common) -> Result<()> {
    let Some(name) = name else { return list(common) };
    let Some(example) = EXAMPLES.iter().find(|example| example.name.eq_ignore_ascii_case(name)) else {
        let names: Vec<_> = EXAMPLES.iter().map(|example| example.name).collect();
        return Err(Error::input(format!("there is no example {}", quoted(name))).help(choices(name, &names)));
    };
    let folder = folder.or(common.out.as_deref()).unwrap_or(Path::new(example.name));
    let (contents, mut files) = (contents(example, folder), Files::default());
    for (path, bytes) in &contents {
        // The schema is never the user's own work.
        if !path.ends_with(SCHEMA) && path.exists() && std::fs::read(path).ok().as_ref() != Some(bytes) {
            let error = Error::input(format!("`{}` exists, and differs from the example's", path.display()));
            return Err(error.help(format!("name another folder, as in `slipflow new {} other`", example.name)));
        }
        files.add(path.clone(), |out| out.write_all(bytes))?;
    }
    files.commit()?;
    let paths: Vec<String> = contents.iter().map(|(path, _)| path.display().to_string()).collect();
    common.output.result(&json!({ "case": paths[0], "files": paths }), || {
        let case = if paths[0].contains(' ') { format!("\"{}\"", paths[0]) } else { paths[0].clone() };
        vec![format!("wrote {}", paths.join(", ")), format!("edit the case, and solve it with `slipflow run {case}`")]
    })
}

/// The case comes first.
fn contents(example: &Example, folder: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let text = format!("#:schema ./{SCHEMA}\n{}", example.text.replace("../meshes/", ""));
    let mut files = vec![(folder.join(example.name).with_extension("toml"), text.into_bytes())];
    if let Some(mesh) = &example.mesh {
        files.push((folder.join(mesh.name).with_extension("msh"), mesh.bytes.into()));
        files.push((folder.join(mesh.name).with_extension("geo"), mesh.geometry.into()));
    }
    files.extend(example.table.map(|[name, text]| (folder.join(name), text.into())));
    files.push((folder.join(SCHEMA), format!("{:#}\n", schema()).into_bytes()));
    files
}

fn list(common: &Common) -> Result<()> {
    let titled = |example: &Example| Ok((example.name, Case::parse(example.text, &[])?.title.unwrap_or_default()));
    let examples: Vec<_> = EXAMPLES.iter().map(titled).collect::<Result<_>>()?;
    let objects: Vec<_> = examples.iter().map(|(name, title)| json!({ "name": name, "title": title })).collect();
    common.output.result(&json!({ "examples": objects }), || {
        let rows: Vec<_> = examples.iter().map(|(name, title)| row([name, title])).collect();
        let advice = "`slipflow run NAME` solves one. `slipflow new NAME` writes it out, ready to edit.";
        [table(&rows), vec![advice.into()]].join(&String::new())
    })
}
