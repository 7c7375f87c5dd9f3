import pytest

from translocator.wording import amount, disk_size


@pytest.mark.parametrize(
    ("number", "digits", "text"),
    [(99.4, 2, "99"), (99.7, 2, "100"), (-999.7, 3, "-1,000"), (123456.7, 5, "123,457")],
)
def test_a_number_that_rounds_up_to_another_digit_gets_no_exponent(number, digits, text):
    assert amount(number, digits) == text


def test_a_size_that_rounds_up_takes_the_next_unit():
    assert [disk_size(size) for size in (0, 999_400, 999_700)] == ["0 bytes", "999 kB", "1 MB"]
