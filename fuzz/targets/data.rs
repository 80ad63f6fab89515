#![no_main]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| slipflow_fuzz::data(bytes));
