//! The files that a finished run leaves in its folder.

use super::files::Files;
use super::folder::{self, COLLECTIONS, FIELDS, INDICES, LAST_CONVERGED, SERIES};
use super::ownership::{Ownership, SUMMARY};
use super::pieces::Destination;
use super::statistics;
use crate::algorithm::ContinuationFailure;
use crate::case::Framing;
use crate::error::Result;
use crate::physics::Indicators;
use crate::post::summary::Summary;
use crate::post::{Profiles, Results, ShearSums};
use std::io::Write;
use std::path::Path;

#[derive(Clone, Copy)]
pub struct ResultFiles<'a> {
    pub results: Results<'a>,
    pub indicators: Option<&'a Indicators>,
    pub profiles: Option<&'a Profiles>,
    pub shear_sums: Option<&'a ShearSums>,
    pub framing: &'a Framing,
}

impl ResultFiles<'_> {
    /// Ends a run in its folder, and adds to the summary which results cannot have their usual names. Where no steady
    /// flow was found, it fails, after the last one that was has gone into a folder of its own.
    pub fn finish_run(&self, folder: &Path, summary: &mut Summary) -> Result<()> {
        let (ownership, ranks) = (Ownership::of(self.results.case), self.results.equations.space().communicator());
        ranks.on_root(|| {
            folder::tidy(folder);
            Ok(())
        })?;
        if let Some(failure) = self.results.solved.report.continuation_failure {
            let (folder, advice) = (folder.join(LAST_CONVERGED), ContinuationFailure::ADVICE);
            self.write(&folder, summary)?;
            return Err(failure
                .error()
                .help(format!("{advice}; the last converged flow is in `{}`", folder.display())));
        }
        if self.results.stepping.is_none() {
            ranks.on_root(|| folder::make_way(folder, &ownership))?;
        }
        summary.warnings.extend(ranks.on_root(|| Ok(ownership.warnings(folder, self.names())))?);
        self.write(folder, summary)?;
        ranks.on_root(|| folder::forget_failure(folder, &ownership))
    }

    /// Earlier results are replaced only when all new ones are complete.
    pub fn write(&self, folder: &Path, summary: &Summary) -> Result<()> {
        let Results { case, equations, solved, .. } = self.results;
        let (ownership, mut files) = (Ownership::of(case), Files::default());
        let place = |name: &str| ownership.place(&folder.join(name));
        let (ranks, flow) = (equations.space().communicator(), &solved.flow);
        if case.output.fields {
            let destination = Destination { folder, ownership: &ownership, ranks };
            destination.add_volume(&mut files, FIELDS[0].as_ref(), equations, flow, self.indicators)?;
            destination.add_boundary(&mut files, FIELDS[1].as_ref(), equations, flow, self.shear_sums)?;
            #[cfg(feature = "pictures")]
            if let Some(picture) = self.picture(summary)? {
                files.add(place(FIELDS[2]), |out| picture.encode(out))?;
            }
        }
        let mut stale = Vec::new();
        if ranks.is_root() {
            self.profiles.iter().try_for_each(|profiles| statistics::add(profiles, place, &mut files))?;
            folder::add_case(folder, case, &mut files)?;
            files.add(place(SUMMARY), |out| {
                serde_json::to_writer_pretty(&mut *out, summary)?;
                writeln!(out)
            })?;
            // Files from an earlier run would pass for those of this one.
            let is_result =
                |name: &str| [&[SUMMARY][..], &FIELDS, &INDICES, &statistics::FILES].concat().contains(&name);
            stale = folder::written_in(folder, "", &ownership, is_result);
            stale.extend(folder::pieces_in(folder, &ownership, is_result));
            stale.retain(|file| !files.has(&folder.join(&file.name)));
        }
        files.commit_together(ranks, Files::commit)?;
        ranks.on_root(|| folder::clear(folder, &stale))
    }

    /// Only the root gets it.
    #[cfg(feature = "pictures")]
    pub fn picture(&self, summary: &Summary) -> Result<Option<super::picture::Canvas>> {
        super::picture::draw(self.results, summary, self.framing)
    }

    /// The usual ones, of all that the run writes.
    fn names(&self) -> impl Iterator<Item = &'static str> {
        let (has_fields, is_transient) = (self.results.case.output.fields, self.results.stepping.is_some());
        let groups = [
            (&[SUMMARY][..], true),
            (
                if self.results.equations.space().communicator().is_alone() { &FIELDS[..2] } else { &INDICES },
                has_fields,
            ),
            (&FIELDS[2..], has_fields),
            (&statistics::FILES, self.profiles.is_some()),
            (&[SERIES], is_transient),
            (&COLLECTIONS, is_transient && has_fields),
        ];
        groups.into_iter().filter(|(_, is_written)| *is_written).flat_map(|(names, _)| names).copied()
    }
}
