"""Streamlit imports this file to start the server, then runs it to draw the Home page."""

import streamlit as st

from hicoab_core.ui import server

if __name__ == "__main__":
    from hicoab_core.ui import home
    from hicoab_core.ui.shell import page

    with page("Home"):
        home.show()
else:
    app = st.App(__file__, **server.parts())
