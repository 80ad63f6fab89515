//! `slipflow devices`.

use super::common::Common;
use super::output::{row, table};
use crate::device::{Backend, DeviceKind, Engine, adapters};
use crate::error::Result;

pub fn run(common: &Common) -> Result<()> {
    let (adapters, cpu) = (adapters(), common.options().on_threads(|| Ok(Engine::from(Backend::Cpu).name()))?);
    let auto = adapters.iter().find(|adapter| !adapter.software).map_or("cpu", |_| "gpu");
    common.output.result(&serde_json::json!({ "cpu": cpu, "adapters": adapters, "auto": auto }), || {
        let mut rows = vec![row([
            "index",
            "adapter",
            "kind",
            "backend",
            "largest binding",
            "largest buffer",
            "f64",
            "timestamps",
            "driver",
        ])];
        for adapter in &adapters {
            let hardware = if adapter.discrete { "discrete" } else { "integrated" };
            let (index, kind) = (adapter.index.to_string(), if adapter.software { "software" } else { hardware });
            let [binding, buffer] =
                [adapter.max_binding_bytes, adapter.max_buffer_bytes].map(|bytes| format!("{} MiB", bytes >> 20));
            let [f64, timestamps] = [adapter.f64, adapter.timestamps].map(|has| if has { "yes" } else { "no" });
            rows.push(row([
                &index,
                &adapter.name,
                kind,
                &adapter.backend,
                &binding,
                &buffer,
                f64,
                timestamps,
                &adapter.driver,
            ]));
        }
        let listed = if adapters.is_empty() { vec!["No GPU adapter was found.".into()] } else { table(&rows) };
        let choice = match auto {
            "gpu" => "`--device auto` takes a GPU for a problem that is large enough to gain, and else the CPU.",
            _ => "`--device auto` takes the CPU.",
        };
        [vec![format!("cpu: {cpu}")], listed, vec![choice.into()]].join(&String::new())
    })
}

/// The CPU and the GPU, for the commands that use both. A missing GPU is an error only if the options ask for one.
pub fn fast_engines(common: &Common, has_timestamps: bool) -> Result<Vec<Engine>> {
    let (ranks, cpu) = (&common.ranks, Engine { communicator: common.ranks.clone(), ..Backend::Cpu.into() });
    if common.device != DeviceKind::Gpu && common.adapter.is_none() && ranks.any(adapters().is_empty()) {
        common.output.warn(&["no GPU adapter was found, so the GPU path is left out".into()]);
        return Ok(vec![cpu]);
    }
    Ok(vec![cpu, Engine::open(DeviceKind::Gpu, common.adapter.as_deref(), has_timestamps, ranks)?])
}
