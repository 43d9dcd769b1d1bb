"""IANA's numbers for the ICMP types and codes that OpenConfig has names for."""

from __future__ import annotations

from nvo3d.plan.routing import Family

_NO_CODE = "NO_CODE"

# By type: its number, the stem of its codes' names, and the rest of each from code 0 on. Misspellings are the model's.
_MESSAGES: dict[Family, dict[str, tuple[int, str, str]]] = {
    "ipv4": {
        "ECHO_REPLY": (0, "ECHO_REPLY", "NONE"),
        "DST_UNREACHABLE": (
            3,
            "DST_UNREACHABLE",
            "NET HOST PROTOCOL PORT CANNOT_FRAGMENT SRC_ROUTE_FAILED DST_NET_UNKNOWN DST_HOST_UNKNOWN "
            "SRC_HOST_ISOLATED DST_NET_ADMIN_PROHIBITED DST_HOST_ADMIN_PROHIBITED NET_UNREACHABLE_FOR_TOS "
            "HOST_UNREACHABLE_FOR_TOS ADMIN_PROHIBITED HOST_PRECEDENCE_VIOLATION PRECEDENCE_CUTOFF",
        ),
        "REDIRECT": (5, "REDIRECT", "NETWORK HOST TOS_NETWORK TOS_HOST"),
        "ECHO": (8, "ECHO", _NO_CODE),
        "ROUTER_ADVERTISEMENT": (9, "ROUTER_ADVERTISEMENT", "NORMAL"),
        "ROUTER_SOLICITATION": (10, "ROUTER_SELECTION", _NO_CODE),
        "TIME_EXCEEDED": (11, "TIME_EXCEEDED", "IN_TRANSIT FRAGMENT_REASSEMBLY_IN_TRANSIT"),
        "PARAM_PROBLEM": (12, "PARAM_PROBLEM", "POINTER_INDICATES_ERR MISSING_REQ_OPTION BAD_LENGTH"),
        "TIMESTAMP": (13, "TIMESTAMP", _NO_CODE),
        "TIMESTAMP_REPLY": (14, "TIMESTAMP_REPLY", _NO_CODE),
        "TRACEROUTE": (30, "", ""),
        "PHOTURIS": (
            40,
            "PHOTURIS",
            "BAD_SPI AUTH_FAILED DECOMPRESS_FAILED DECRYPTION_FAILED NEED_AUTHENTICATION NEED_AUTHORIZATION",
        ),
        "EXT_ECHO_REQUEST": (42, "EXT_ECHO_REQUEST", "NO_ERROR"),
        "EXT_ECHO_REPLY": (
            43,
            "EXT_ECHO_REPLY",
            "NO_ERROR MALFORMED_QUERY NO_SUCH_INTF NO_SUB_TABLE_ENTRY MULTIPLE_INTF_SATISFY_QUERY",
        ),
    },
    "ipv6": {
        "DESTINATION_UNREACHABLE": (
            1,
            "DST_UNREACHABLE",
            "NO_ROUTE_TO_DST DST_ADMIN_PROHIBITED BEYOND_SCOPE_OF_SRC ADDR PORT SRC_ADDR_FAILED_POLICY "
            "REJECT_ROUTE_TO_DST ERR_IN_SRC_ROUTING_HDR HDRS_TOO_LONG",
        ),
        "TIME_EXCEEDED": (3, "TIME_EXCEEDED", "HOP_LIMIT FRAGMENT_REASSEMBLY"),
        "PARAMETER_PROBLEM": (
            4,
            "PARAM_PROBLEM",
            "ERR_HDR_FIELD UNRECOGNIZED_NET_HDR_TYPE UNRECOGNIZED_IPV6_OPT INCOMPLETE_HDR_CHAIN SR_UPPER_HDR_ERR "
            "UNRECOGNIZED_NEXT_HDR_TYPE EXT_HDR_TOO_BIG EXT_HDR_CHAIN_TOO_LONG TOO_MANY_EXT_HDRS TOO_MANY_OPTS "
            "OPT_TOO_BIG",
        ),
        "RENUNBERING": (138, "RENUMBERING", "COMMAND"),
        "NODE_INFORMATION_QUERY": (139, "NODE_INFORMATION_QUERY", "IPV6_ADDR NAME IPV4_ADDR"),
        "NODE_INFORMATION_RESPONSE": (140, "NODE_INFORMATION_RESPONSE", "SUCCESS REFUSED UNKNOWN"),
        "DUPLICATE_ADDRESS_REQUEST": (
            157,
            "DUPLICATE_ADDRESS_REQUEST",
            "DAR EDAR_ROVR64 EDAR_ROVR128 EDAR_ROVR192 EDAR_ROVR256",
        ),
        "DUPLICATE_ADDRESS_CONFIRMATION": (
            158,
            "DUPLICATE_ADDRESS_REPLY",
            "DAC EDAC_ROVR64 EDAC_ROVR128 EDAC_ROVR192 EDAC_ROVR256",
        ),
        "EXT_ECHO_REQUEST": (160, "EXT_ECHO_REQUEST", "NO_ERROR"),
        "EXT_ECHO_REPLY": (
            161,
            "EXT_ECHO_REPLY",
            "NO_ERROR MALFORMED_QUERY NO_SUCH_INTERFACE NO_SUCH_TABLE_ENTRY MULTIPLE_INTF_SATISFY_QUERY",
        ),
    },
}
_IPV6_WITH_ONE_CODE = {
    "PACKET_TOO_BIG": 2,
    "ECHO_REQUEST": 128,
    "ECHO_REPLY": 129,
    "MULTICAST_LISTENER_QUERY": 130,
    "MULTICAST_LISTENER_REPORT": 131,
    "MULTICAST_LISTENER_DONE": 132,
    "ROUTER_SOLICITATION": 133,
    "ROUTER_ADVERTISEMENT": 134,
    "NEIGHBOR_SOLICITATION": 135,
    "NEIGHBOR_ADVERTISEMENT": 136,
    "REDIRECT": 137,
    "INVERSE_NEIGHBOR_SOLICITATION": 141,
    "INVERSE_NEIGHBOR_ADVERTISEMENT": 142,
    "VERSION2_MULTICAST_LISTENER": 143,
    "HOME_AGENT_ADDRESS_DISCOVERY_REQUEST": 144,
    "HOME_AGENT_ADDRESS_DISCOVERY_REPLY": 145,
    "MOBILE_PREFIX_SOLICITATION": 146,
    "MOBILE_PREFIX_ADVERTISEMENT": 147,
    "CERTIFICATION_PATH_SOLICITATION": 148,
    "CERTIFICATION_PATH_ADVERTISEMENT": 149,
    "MULTICAST_ROUTER_ADVERTISEMENT": 151,
    "MULTICAST_ROUTER_SOLICITATION": 152,
    "MULTICAST_ROUTER_TERMINATION": 153,
    "FMIPV6": 154,
    "RPL_CONTROL": 155,
    "ILNPV6_LOCATOR_UPDATE": 156,
    "MPL_CONTROL": 159,
}
_MESSAGES["ipv6"] |= {name: (number, name, _NO_CODE) for name, number in _IPV6_WITH_ONE_CODE.items()}
_IRREGULAR_CODES: dict[tuple[Family, str], tuple[int, int | None]] = {
    ("ipv4", "ROUTER_ADVERTISEMENT_DOES_NOT_ROUTE_COMMON"): (9, 16),
    ("ipv6", "RENUNBERING_RESULT"): (138, 1),
    ("ipv6", "RENUNBERING_SEQ_NUM_RESET"): (138, 255),
    ("ipv6", "NDDE_INFORMATION_RESPONSE_CODE"): (140, None),
}


def type_number(family: Family, name: str) -> int:
    return _MESSAGES[family][name][0]


def code_numbers(family: Family, name: str) -> tuple[int, int | None]:
    """The type that a code belongs to, and the code. A name such as REDIRECT_CODE stands for every code of its type."""
    for number, stem, endings in _MESSAGES[family].values():
        if name == f"{stem}_CODE":
            return number, None
        if name in (names := [f"{stem}_{ending}" for ending in endings.split()]):
            return number, names.index(name)
    return _IRREGULAR_CODES[family, name]
