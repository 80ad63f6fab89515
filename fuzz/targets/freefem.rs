#![no_main]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| if bytes.first().is_some_and(u8::is_ascii_digit) {
    slipflow_fuzz::mesh(bytes)
});
