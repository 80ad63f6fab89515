//! The device that a problem gets under `auto`, and what a GPU has room for.

use super::memory::{Size, describe_bytes};
use crate::device::{Device, DeviceKind, Engine, Gpu};
use crate::error::Error;
use crate::solver::Method;

/// Opening a GPU and compiling its kernels takes about as long as a CPU does for one solve of so many unknowns.
const FEWEST_FOR_ONE_SOLVE: f64 = 500_000.0;
/// With many solves, each iteration still waits for the GPU about as long as a CPU takes for so many.
const FEWEST_FOR_MANY_SOLVES: f64 = 50_000.0;

#[derive(Clone, Copy)]
pub struct DeviceChoice {
    pub size: Size,
    /// Why `auto` has not looked for a GPU.
    pub reason: Option<&'static str>,
    /// Whether the GPU has f64, but no room for it.
    pub lacks_room_for_f64: bool,
}

/// `size` is for the engine's own backend.
pub fn choose(engine: &Engine, size: Size, warnings: &mut Vec<String>) -> DeviceChoice {
    let fewest = if size.has_inertia { FEWEST_FOR_MANY_SOLVES } else { FEWEST_FOR_ONE_SOLVE };
    let reason = engine.candidate.as_ref().and(match size.method {
        _ if size.own_unknowns() < fewest => Some("the problem is too small to gain from a GPU"),
        Method::Direct => Some("sparse LU gains nothing from a GPU"),
        Method::Gmres | Method::Minres => None,
    });
    let (mut size, ranks) = (size, &engine.communicator);
    let opened = engine.candidate.as_ref().filter(|_| reason.is_none()).and_then(|own| own.gpu(ranks));
    if ranks.any(opened.is_some()) {
        let opened =
            opened.cloned().unwrap_or_else(|| Err(Error::resource(format!("rank {} has no GPU", ranks.rank()))));
        match ranks
            .agree(opened)
            .map_err(|error| error.message().to_string())
            .and_then(|gpu| fitted(engine, &gpu, size))
        {
            Ok(on_gpu) => size = on_gpu,
            Err(cause) => warnings.push(format!("{cause}; so `--device auto` takes the CPU")),
        }
    }
    let lacks_room_for_f64 =
        engine.on(size.device).gpu().filter(|gpu| ranks.all(gpu.in_f64().is_some())).is_some_and(|gpu| {
            size.is_offloaded = has_room(engine, gpu, Size { is_offloaded: true, ..size });
            !size.is_offloaded
        });
    warnings.extend(lacks_room_for_f64.then(|| {
        "the GPU has too little memory left for double precision, so the CPU computes the true residual; that is \
         slower, and the last digits differ"
            .into()
    }));
    DeviceChoice { size, reason, lacks_room_for_f64 }
}

/// The size on a GPU, or why it does not fit.
fn fitted(engine: &Engine, gpu: &Gpu, size: Size) -> Result<Size, String> {
    let (name, size) = (&gpu.facts.name, Size { device: DeviceKind::Gpu, shares_memory: !gpu.is_discrete(), ..size });
    if engine.communicator.any(size.most_nodes() > gpu.most_nodes() as f64) {
        return Err(format!("a vector of this problem is longer than the GPU `{name}` can bind"));
    }
    if !has_room(engine, gpu, size) {
        return Err(format!(
            "the problem needs about {} on the GPU `{name}`, which has less",
            describe_bytes(size.device_bytes())
        ));
    }
    Ok(size)
}

fn has_room(engine: &Engine, gpu: &Gpu, size: Size) -> bool {
    let bytes = size.device_bytes() as usize;
    !engine.communicator.any(gpu.room(bytes) < bytes) && size.spare_bytes(&engine.communicator).is_ok()
}
