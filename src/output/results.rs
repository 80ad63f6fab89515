//! The files that a finished run leaves in its folder.

use super::files::Files;
use super::folder::{self, COLLECTION, FIELDS, LAST_CONVERGED, SERIES};
use super::ownership::{Ownership, SUMMARY};
use super::{fields, statistics};
use crate::algorithm::ContinuationFailure;
use crate::case::Plane;
use crate::error::Result;
use crate::physics::Indicators;
use crate::post::summary::Summary;
use crate::post::{Profiles, Results, WallFields};
use std::io::Write;
use std::path::Path;

#[derive(Clone, Copy)]
pub struct ResultFiles<'a> {
    pub results: Results<'a>,
    pub indicators: Option<&'a Indicators>,
    pub profiles: Option<&'a Profiles>,
    /// The picture's plane, where the case gives one.
    pub cut: Option<Plane>,
}

impl ResultFiles<'_> {
    /// Ends a run in its folder, and adds to the summary which results cannot have their usual names. Where no steady
    /// flow was found, it fails, after the last one that was has gone into a folder of its own.
    pub fn finish_run(&self, folder: &Path, summary: &mut Summary) -> Result<()> {
        let ownership = Ownership::of(self.results.case);
        folder::tidy(folder);
        if let Some(failure) = self.results.solved.report.continuation_failure {
            let (folder, advice) = (folder.join(LAST_CONVERGED), ContinuationFailure::ADVICE);
            self.write(&folder, summary)?;
            return Err(failure
                .error()
                .help(format!("{advice}; the last converged flow is in `{}`", folder.display())));
        }
        if self.results.stepping.is_none() {
            folder::make_way(folder, &ownership)?;
        }
        summary.warnings.extend(ownership.warnings(folder, self.names()));
        self.write(folder, summary)?;
        folder::forget_failure(folder, &ownership)
    }

    /// Earlier results are replaced only when all new ones are complete.
    pub fn write(&self, folder: &Path, summary: &Summary) -> Result<()> {
        let Results { case, equations, solved, .. } = self.results;
        let (ownership, mut files) = (Ownership::of(case), Files::default());
        let place = |name: &str| ownership.place(&folder.join(name));
        if case.output.fields {
            let walls = WallFields::new(equations, &solved.flow)?;
            files.add(place(FIELDS[0]), |out| fields::write_volume(out, equations, &solved.flow, self.indicators))?;
            files.add(place(FIELDS[1]), |out| fields::write_boundary(out, equations.space(), &walls))?;
            #[cfg(feature = "pictures")]
            files.add(place(FIELDS[2]), |out| super::picture::write(out, self.results, self.cut))?;
        }
        self.profiles.iter().try_for_each(|profiles| statistics::add(profiles, place, &mut files))?;
        folder::add_case(folder, case, &mut files)?;
        files.add(place(SUMMARY), |out| {
            serde_json::to_writer_pretty(&mut *out, summary)?;
            writeln!(out)
        })?;
        // Files from an earlier run would pass for those of this one.
        let is_result = |name: &str| name == SUMMARY || FIELDS.contains(&name) || statistics::FILES.contains(&name);
        let mut stale = folder::written_in(folder, "", &ownership, is_result);
        stale.retain(|file| !files.has(&folder.join(&file.name)));
        files.commit()?;
        folder::remove(folder, &stale)
    }

    /// The usual ones, of all that the run writes.
    fn names(&self) -> impl Iterator<Item = &'static str> {
        let (has_fields, is_transient) = (self.results.case.output.fields, self.results.stepping.is_some());
        let groups = [
            (&[SUMMARY][..], true),
            (&FIELDS, has_fields),
            (&statistics::FILES, self.profiles.is_some()),
            (&[SERIES], is_transient),
            (&[COLLECTION], is_transient && has_fields),
        ];
        groups.into_iter().filter(|(_, is_written)| *is_written).flat_map(|(names, _)| names).copied()
    }
}
