#![no_main]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| if bytes.starts_with(b"mesh3d") {
    slipflow_fuzz::mesh(bytes)
});
