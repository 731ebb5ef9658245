//! Reads one header of a message. The `rdkafka` crate's own accessors panic on any header whose name
//! is not UTF-8, and any producer can send one.
#![allow(unsafe_code)]

use std::ffi::CStr;
use std::{ptr, slice};

use rdkafka::Message;
use rdkafka::bindings::{rd_kafka_header_get_last, rd_kafka_message_headers};
use rdkafka::message::BorrowedMessage;
use rdkafka::types::RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR as OK;

/// Most records have none, and asking once is cheaper than asking for each.
pub(super) fn has_headers(message: &BorrowedMessage<'_>) -> bool {
    message.headers().is_some()
}

pub(super) fn last_header<'m>(message: &'m BorrowedMessage<'_>, name: &CStr) -> Option<&'m [u8]> {
    let mut headers = ptr::null_mut();
    let mut value = ptr::null();
    let mut size = 0;
    // SAFETY: the message is alive for `'m` and owns its headers and their values. Each pointer is
    // used only after librdkafka has reported setting it, and `value` then points to `size` bytes.
    unsafe {
        let found = rd_kafka_message_headers(message.ptr(), &raw mut headers) == OK
            && rd_kafka_header_get_last(headers, name.as_ptr(), &raw mut value, &raw mut size) == OK;
        (found && !value.is_null()).then(|| slice::from_raw_parts(value.cast(), size))
    }
}
