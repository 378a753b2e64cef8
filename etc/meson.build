manual_dir = get_option('datadir') / 'doc/railgate'

meson.add_install_script('../scripts/install-config', files('railgate.conf'), config_path)
install_data('RAILGATE-MIB.txt', install_dir: get_option('datadir') / 'snmp/mibs')
install_subdir('examples', install_dir: manual_dir)
install_subdir('kamailio', install_dir: manual_dir / 'examples')
install_subdir('failover', install_dir: manual_dir / 'examples')
install_subdir('../docs', install_dir: manual_dir, strip_directory: true)
