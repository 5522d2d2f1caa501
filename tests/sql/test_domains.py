"""The operators of mdomain."""

import pytest


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("' [ time(0:11) , -5:* , * ] '::mdomain", "[time(0:11),-5:*,*:*]"),
        ("md_box('{0,NULL}', '{9,5}')", "[0:9,*:5]"),
        ("'[y(0:9),0:9]'::mdomain * '[5:*,x(*:3)]'", "[y(5:9),x(0:3)]"),
        ("'[0:1]'::mdomain * '[2:3]'", None),
        ("'[0:1,5:*]'::mdomain + '[8:9,0:1]'", "[0:9,0:*]"),
        ("'[0:5]'::mdomain && '[5:*]'", True),
        ("'[0:5]'::mdomain && '[6:*]'", False),
        ("'[0:5]'::mdomain && '[0:5,0:5]'", False),
        ("'[0:*]'::mdomain @> '[3:4]'", True),
        ("'[0:*]'::mdomain <@ '[0:4]'", False),
        ("'[x(0:4)]'::mdomain = '[0:4]'", True),
    ],
)
def test_domain_operators(db, expression, expected):
    assert db.one(f"SELECT {expression}") == expected
