#![no_main]
libfuzzer_sys::fuzz_target!(|text: &str| slipflow_fuzz::profiles(text));
