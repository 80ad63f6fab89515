//! The hot kernels on the ball with 370,000 unknowns: `cargo bench`, or `cargo bench -- cpu/` for one device.

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};

fn kernels(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("ball");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    let case = slipflow::Case::load("ball", &["mesh.cells=24"]).unwrap();
    slipflow::kernels::visit(&case, |name, unknowns, kernel| {
        group.throughput(Throughput::Elements(unknowns as u64));
        group.bench_function(name, |bencher| bencher.iter(|| kernel().unwrap()));
    })
    .unwrap();
}

criterion_group!(benches, kernels);
criterion_main!(benches);
