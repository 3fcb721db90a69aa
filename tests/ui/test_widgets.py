from streamlit.testing.v1 import AppTest


def slider_and_box():
    import streamlit as st

    from procova_core.core.base import Range
    from procova_core.ui.session import state
    from procova_core.ui.widgets import widgets

    def store(value):
        state.edit(prior={"gamma": value})

    with widgets.tracking("page"):
        widgets.slider("γ", "gamma", state.plan().prior.gamma, Range(1, 1000), store, "")
    st.text(state.plan().prior.gamma)


def test_a_slider_follows_its_box_and_uses_a_bounded_number_of_keys():
    app, keys = AppTest.from_function(slider_and_box, default_timeout=60).run(), set()
    for gamma in range(2, 80):
        app.number_input[0].set_value(gamma).run()
        assert app.select_slider[0].value == float(app.text[0].value) == gamma
        slider = app.select_slider[0]
        assert (
            app.number_input[0].proto.default
            == float(slider.options[int(slider.proto.default[0])])
            == gamma
        )
        keys.add(app.select_slider[0].key)
    assert len(keys) == 32
