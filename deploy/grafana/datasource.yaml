apiVersion: 1

datasources:
  - name: GTIME
    uid: gtime
    type: grafana-postgresql-datasource
    url: database:5432
    user: gtime_reader
    isDefault: true
    jsonData:
      database: gtime
      sslmode: disable
      timescaledb: true
    secureJsonData:
      password: $GTIME_READER_PASSWORD
