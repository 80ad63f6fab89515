#![no_main]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| if bytes.windows(8).any(|tag| tag == b"<VTKFile") {
    slipflow_fuzz::mesh(bytes)
});
