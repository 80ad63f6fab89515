//! `slipflow mesh`.

use super::common::Common;
use super::output::{count, row, table};
use super::run::{describe_mesh, vector};
use crate::error::{Error, Result, rounded, shortened};
use crate::run::survey;
use std::path::Path;

pub fn run(file: &Path, facets: Option<&Path>, common: &Common) -> Result<()> {
    let target = common.out.as_deref();
    if let Some(target) =
        target.filter(|target| !target.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("vtu")))
    {
        return Err(Error::input(format!("`--out` is `{}`", target.display())).help("name a file that ends in `.vtu`"));
    }
    let survey = common.options().on_threads(|| survey(file, facets, target))?;
    common.output.warn(&survey.warnings);
    common.output.result(&survey, || {
        let mut facts = vec![
            row(["mesh", &describe_mesh(&survey.summary)]),
            row(["unknowns", &count(survey.unknowns)]),
            row(["extent", &format!("{} to {}", vector(&survey.bounds[0]), vector(&survey.bounds[1]))]),
            row(["edges", &format!("{} to {} long", rounded(survey.shortest_edge), rounded(survey.longest_edge))]),
            row([
                "quality",
                &format!(
                    "worst {:.3}, mean {:.3} (1 is regular, 0 is flat)",
                    survey.worst_quality, survey.mean_quality
                ),
            ]),
        ];
        facts.extend((survey.pieces > 1).then(|| row(["pieces", &format!("{} that do not touch", survey.pieces)])));
        facts.extend(
            (survey.inverted_cells > 0)
                .then(|| row(["inverted", &format!("{} curved cell(s)", survey.inverted_cells)])),
        );
        facts.extend(survey.notes.iter().map(|note| row(["note", note])));
        facts.extend(target.map(|target| row(["written", &target.display().to_string()])));
        let mut groups = vec![row(["boundary group", "number", "facets", "area"])];
        groups[0].extend((!survey.summary.inner_groups.is_empty()).then(|| "inner facets".into()));
        groups.extend(survey.groups.iter().map(|group| {
            let number = group.number.map_or(String::new(), |number| number.to_string());
            let inner = if group.inner_facets > 0 { count(group.inner_facets) } else { String::new() };
            let area = survey.summary.areas.get(&group.label).map_or(String::new(), |&area| rounded(area));
            vec![shortened(&group.label), number, count(group.outer_facets), area, inner]
        }));
        let mut regions = vec![row(["region", "volume"])];
        regions.extend(survey.summary.regions.iter().map(|(label, &volume)| vec![shortened(label), rounded(volume)]));
        Vec::from_iter([facts, groups, regions].iter().filter(|rows| rows.len() > 1).map(|rows| table(rows)))
            .join(&String::new())
    })
}
